"""The plots of a network show its frames, with nothing overlapping."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import metapandas as mp
from tests.plots.pictures import clashes, line_of, part, parts, points, texts
from tests.verbs.network.networks import random_arms

ARMS = mp.load("headache_arms")


def network_of(arms, measure="OR", **options):
    return arms.meta.pairs("treatment").meta.effects(measure).meta.network(**options)


def draw(model, plot, *arguments, **options):
    return getattr(model.plot, plot)(*arguments, ax=Figure(), **options).figure.axes[0]


@pytest.fixture(scope="module")
def model():
    return network_of(ARMS, reference="placebo")


def test_nodes_are_participants_and_edges_are_studies(model):
    ax, sizes = draw(model, "graph"), ARMS.groupby("treatment")["n"].sum()
    areas = part(ax, "nodes").get_sizes()
    assert_allclose(areas / areas.max(), sizes / sizes.max())
    has = pd.crosstab(ARMS["study"], ARMS["treatment"]).to_numpy()
    nodes, edges = points(ax, "nodes"), part(ax, "edges")
    ends = np.array(edges.get_segments())[:, [0, -1]]
    one, other = np.abs(ends[:, :, None] - nodes).sum(axis=3).argmin(axis=2).T
    studies = (has.T @ has)[one, other]
    assert len(studies) == np.count_nonzero(np.triu(has.T @ has, 1))
    assert_allclose(
        np.divide(edges.get_linewidths(), max(edges.get_linewidths())), studies / studies.max()
    )


@pytest.mark.parametrize("reference", [None, "drug B"])
def test_the_forest_is_that_of_the_estimates(model, reference):
    ax = draw(model, "forest", reference, sort="treatment", xlim=(0.01, 100))
    wanted = network_of(ARMS, reference=reference or "placebo").estimates
    assert_allclose(points(ax, "boxes")[:, 0], wanted["estimate"])
    limits = np.array(part(ax, "intervals").get_segments())[:, :, 0]
    assert_allclose(limits, wanted[["ci_low", "ci_high"]])
    assert f"against {reference or 'placebo'}" in ax.get_xlabel()


def test_direct_and_indirect_evidence_are_those_of_the_table(model):
    ax = draw(model, "consistency", "drug E", xlim=(0.01, 100))
    wanted = model.consistency.query("treatment == 'drug E'")
    assert_allclose(np.log(points(ax, "boxes")[:, 0]), wanted[["direct", "indirect"]].stack())
    widths = np.diff(np.log(np.array(part(ax, "intervals").get_segments())[:, :, 0])).ravel()
    assert_allclose(widths, 2 * 1.959964 * wanted[["direct_se", "indirect_se"]].stack(), rtol=1e-6)
    assert len(parts(ax, "random")) == len(wanted) == 2


def test_a_cell_of_the_league_is_its_row_against_its_column(model):
    ax = draw(model, "league", order=["placebo", "drug B"], direct=True)
    network = model.estimates.set_index("treatment").loc["drug B", "estimate"]
    direct = model.consistency.query("treatment == 'placebo' and reference == 'drug B'")["direct"]
    above, below = f"{np.exp(direct.iloc[0]):.2f}", f"{network:.2f}"
    place = {text.get_text(): text.get_position() for text in ax.texts}
    assert place[below][0] == place["placebo"][0] < place[above][0]
    assert place[below][1] > place[above][1]


@pytest.mark.parametrize(
    ("treatments", "plot"),
    [(3, "graph"), (30, "graph"), (30, "forest"), (5, "consistency"), (8, "league")],
)
def test_long_names_do_not_overlap(treatments, plot):
    arms = random_arms(1, studies=2 * treatments, treatments=treatments)
    long = "Cognitive behavioural therapy, $1 or $2_{, and " + arms["treatment"]
    ax = draw(network_of(arms.assign(treatment=long), "MD"), plot, title="$x_{")
    assert clashes(ax.figure) == []
    assert "$x_{" in texts(ax)


def test_one_of_several_networks_is_picked_by_its_key(model):
    rows = ARMS.meta.pairs("treatment").meta.effects("OR")
    both = pd.concat([rows.assign(week=2), rows.iloc[::-1].assign(week=4)])
    several = both.meta.network(reference="placebo", by="week")
    assert line_of(draw(several, "forest", key=4), "drug A") == line_of(
        draw(model, "forest"), "drug A"
    )
    with pytest.raises(mp.MetaError, match=r"key=.*'2', '4'"):
        draw(several, "graph")
    with pytest.raises(mp.MetaError, match="Did you mean 'placebo'"):
        draw(model, "forest", "plcebo")
    with pytest.raises(mp.MetaError, match="own plot"):
        model.estimates.meta.plot.forest()

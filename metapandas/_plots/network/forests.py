"""The two forest plots of a network: against the reference, and direct against indirect."""

from collections.abc import Sequence

from metapandas import _format
from metapandas._errors import MetaError, choose, plural
from metapandas._plots.drawing.effect_axis import EffectAxis
from metapandas._plots.drawing.wording import MODEL_NAMES, capitalised, plain, rounded
from metapandas._plots.forest import pooled
from metapandas._plots.forest.axis import panel_of
from metapandas._plots.forest.page import Forest
from metapandas._plots.forest.styles import Style
from metapandas._plots.forest.table import (
    GAP,
    ForestTable,
    TextColumn,
    decimals_of,
    label_column,
    with_estimates,
)
from metapandas._verbs.network.plotted import PlottedNetwork


def page(
    table: ForestTable,
    xlabel: str | None,
    favours: Sequence[str] | None,
    xlim: Sequence[float] | None,
    decimals: int | None,
    title: str | None,
) -> Forest:
    table, style = with_estimates(table, decimals_of([table], decimals), Style()), Style()
    panel = panel_of(table, style, favours, xlim=xlim, xlabel=xlabel)
    return Forest(table, [panel], style, plain(title))


def against_reference(
    network: PlottedNetwork, reference: object, sort: str | None
) -> tuple[ForestTable, str]:
    """The table, and the label of its axis."""
    if reference is None:
        reference = network.part("estimates")["reference"].iloc[0]
    (reference,) = network.named("reference", [reference])
    results = network.pairs().reset_index("reference")
    results = results[results["reference"] == reference]
    results = results.reindex(
        [t for t in network.part("treatments")["treatment"] if t != reference]
    )
    if sort is not None and choose("sort", sort, ("estimate", "treatment")) == "estimate":
        results = results.sort_values("estimate", kind="stable")
    rows = [
        pooled.interval_row("study", result, {"label": plain(name), "k": str(result["k"])})
        for name, result in results.to_dict("index").items()
    ]
    axis = EffectAxis(network.measure)
    columns = [label_column("Treatment"), TextColumn("k", "Direct studies")]
    label = f"{capitalised(axis.measure.facts.title)} against {plain(reference)}"
    table = ForestTable(axis, columns, rows, _model_notes(network), network.model.level)
    return table, label + " (log scale)" * (axis.scale == "log")


def direct_and_indirect(network: PlottedNetwork, treatments: object) -> tuple[ForestTable, None]:
    every = network.part("consistency")
    if treatments is not None:
        every = every[
            every[["treatment", "reference"]]
            .isin(network.named("treatments", treatments))
            .any(axis=1)
        ]
    tests = every[every["indirect"].notna()]
    if tests.empty:
        raise MetaError(
            "No pair has both direct and indirect evidence, as no loop of studies runs through "
            "it. Consistency cannot be checked here, so draw the forest plot instead."
        )
    evidence = {
        name: network.pairs(name).to_dict("index") for name in ("direct", "indirect", "network")
    }
    model, rows = network.part("summary")["model"].iloc[0], []
    reference = network.part("estimates")["reference"].iloc[0]
    for test in tests.to_dict("records"):
        pair, share = (test["treatment"], test["reference"]), test["direct_share"]
        pair = pair[::-1] if pair[0] == reference else pair
        first = {"label": " vs ".join(map(plain, pair)), "k": str(test["k"])}
        cells = {
            "direct": first | {"share": rounded(share, 0)},
            "indirect": {"share": rounded(100 - share, 0)},
            "network": {"p": _format.p_value(test["p_value"])},
        }
        rows.append(GAP)
        for name, own in cells.items():
            kind, own["evidence"] = model if name == "network" else "study", name.capitalize()
            rows.append(pooled.interval_row(kind, evidence[name][pair], own))
    columns = [
        label_column("Comparison"),
        TextColumn("evidence", "Evidence", "left"),
        TextColumn("k", "Studies"),
        TextColumn("share", "Share (%)"),
        TextColumn("p", "p", part="statistic"),
    ]
    notes = [*_model_notes(network), "p tests whether direct and indirect evidence differ"]
    if len(tests) < len(every):
        notes.append(
            f"Not shown: {plural(len(every) - len(tests), 'pair')} with direct evidence only"
        )
    return ForestTable(
        EffectAxis(network.measure), columns, rows[1:], notes, network.model.level
    ), None


def _model_notes(network: PlottedNetwork) -> list[str]:
    summary = network.part("summary").iloc[0]
    parts = [f"{MODEL_NAMES[summary['model']]}, {plural(summary['k'], 'study', 'studies')}"]
    if summary["i2"] >= 0:
        parts += [f"τ² = {pooled.tau2_text(summary['tau2'])}"] * (summary["model"] == "random")
        parts.append(f"I² = {_format.percent(summary['i2'], 0)}")
    return ["; ".join(parts)]

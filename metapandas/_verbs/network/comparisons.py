"""Reads the rows of a frame as the comparisons of networks, and refuses those that cannot be."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import column, is_blank, read_labels, read_sheet
from metapandas._frames.directions import ENDS
from metapandas._frames.exclusions import name_rows
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, group_rows
from metapandas._frames.history import read_history
from metapandas._frames.look_alikes import label_text, warn_of_look_alikes
from metapandas._frames.outdated import outdated_rows
from metapandas._frames.ready_made import has_effects, is_from_effects
from metapandas._frames.rounding import rounding_slack
from metapandas._frames.study_rows import StudyRows
from metapandas._measures import steps
from metapandas._measures.adjustments import design_effect, is_reversed
from metapandas._measures.counts import DOUBLE_ZEROS
from metapandas._measures.multi_arm import from_all_arms
from metapandas._measures.table import INPUT_ROLES, MEASURES, rows_where
from metapandas._models.network.contrasts import Contrasts, misfit
from metapandas._models.network.graph import Graph
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, stable_order
from metapandas._numerics.segments import Segments
from metapandas._options import Options

_NEGLIGIBLE = 0.02
"""A gap of this many SEs changes no result. Conversion to g leaves one: each row has its J."""


@dataclass(frozen=True)
class Comparisons:
    """`rows`, `effect` and `variance` run over the comparisons of the graph."""

    analyses: Analyses
    graph: Graph
    treatments: "pd.Index[Any]"
    """The label of each code, in sorted order."""
    rows: Ints
    study: "pd.Index[Any]"
    """The label of each study."""
    effect: Floats
    variance: Floats

    @property
    def measure(self) -> Labels:
        """That of each comparison."""
        return self.analyses.measure[self.graph.studies.broadcast(self.graph.networks.owner)]

    def refuse(self, faulty: Bools, fault: str, remedy: str) -> None:
        if faulty.any():
            where = self.analyses.groups.describe(int(self.graph.networks.owner[faulty.argmax()]))
            studies = name_rows(pd.DataFrame({"study": self.study}), faulty)
            raise MetaError(f"{fault}{where}: {studies}. {remedy}.")


def read_comparisons(
    frame: pd.DataFrame, within: By, by: By, options: Options
) -> tuple[Comparisons, Contrasts]:
    _refuse_other_shapes(frame)
    blanks = [(is_blank(column(frame, name)), f"{name} is missing") for name in ENDS]
    analyses = prepare(frame, by, options, blanks, independent=False)
    if rows_where(analyses.measure, lambda measure: measure.null is None).any():
        raise MetaError(
            f"A network needs effects that compare two treatments, not "
            f'{listing(analyses.measure.used())}. Call ``effects("OR")`` or the like on the pairs.'
        )
    found = _arranged(analyses, within, by)
    _refuse_incomplete_studies(found)
    found = _with_multi_arm_effects(found)
    _refuse_effects_that_disagree(found)
    contrasts = Contrasts.of(found.graph, found.effect, found.variance)
    found.refuse(
        contrasts.not_positive_definite(),
        "The variances of a multi-arm study fit no covariance matrix",
        "The SE of A against B must be less than the sum of their SEs against C. Check the SEs",
    )
    return found, contrasts


def _refuse_other_shapes(frame: pd.DataFrame) -> None:
    if lacking := [name for name in ENDS if name not in frame.columns]:
        raise MetaError(
            "network needs a row per comparison, with the columns treatment1 and treatment2. "
            f'Missing: {listing(lacking)}. From a row per arm, call ``pairs("treatment")`` and '
            f"then effects; else rename the columns. This frame has: {listing(frame.columns, 20)}."
        )
    if not has_effects(frame):
        raise MetaError(
            'network needs the effect of each comparison. Call ``effects("OR")`` or another '
            'measure first, or map them with ``df.meta.roles(effect="...", se="...")``.'
        )


def _arranged(analyses: Analyses, within: By, by: By) -> Comparisons:
    """The usable rows, and the pairs with no events that belong to a study which has some."""
    frame, groups = analyses.frame, analyses.groups
    treatments, codes = _treatments(frame)
    labels, study = _studies(frame, within, by)
    network = np.empty(len(frame), np.intp)
    network[groups.rows] = groups.owner
    usable = analyses.excluded.codes < 0
    arm = study * (len(treatments) + 1) + codes
    restored = analyses.excluded.among(*DOUBLE_ZEROS) & np.isin(arm, arm[:, usable]).all(axis=0)
    rows = np.flatnonzero(usable | restored)
    rows = rows[stable_order(study[rows])]
    studies = Segments.of_keys([study[rows]])
    first = rows[studies.starts]
    networks = Segments(np.bincount(network[first], minlength=len(groups)))
    graph, batch = Graph(networks, studies, codes[:, rows]), analyses.studies
    effect, variance = analyses.per_row(batch.effect)[rows], analyses.per_row(batch.variance)[rows]
    return Comparisons(analyses, graph, treatments, rows, labels[first], effect, variance)


def _treatments(frame: pd.DataFrame) -> tuple["pd.Index[Any]", Ints]:
    """The labels in sorted order, and their codes in each of the two columns."""
    both = pd.concat([column(frame, name) for name in ENDS], ignore_index=True)
    cells = both.astype(object).mask(is_blank(both))
    if pd.api.types.infer_dtype(cells) in ("mixed", "mixed-integer"):
        # A file may have given one column as numbers, and the other as text.
        cells = cells.map(label_text, na_action="ignore")
    codes, distinct = pd.factorize(cells)
    warn_of_look_alikes("treatment", cells, distinct)
    labels = sorted(distinct)
    ranks = np.append(pd.Index(labels, dtype=object).get_indexer(distinct), -1)
    dtype = None if isinstance(both.dtype, pd.CategoricalDtype) else both.dtype
    return pd.Index(labels, dtype=dtype), ranks[codes].reshape(2, -1)


def _studies(frame: pd.DataFrame, within: By, by: By) -> tuple["pd.Index[Any]", Ints]:
    """The label of each row's study, and its code. The codes rise from network to network."""
    if within == "study" and "study" not in (*frame.columns, *frame.index.names):
        warn(
            "There is no column study, so each row is taken for a study of two arms. If some "
            "studies have more, name the column that tells the studies apart with ``within=``."
        )
        return frame.index.to_flat_index(), np.argsort(group_rows(frame, by).rows)
    studies = StudyRows.of(frame, within, by)
    codes = studies.owner[np.argsort(studies.rows)]
    return pd.Index(studies.groups.keys[studies.label]).take(codes), codes


def _refuse_incomplete_studies(found: Comparisons) -> None:
    graph = found.graph
    found.refuse(
        graph.studies.count(graph.treatments[0] == graph.treatments[1]) > 0,
        "A row compares a treatment with itself",
        "Merge the arms that had the same treatment with collapse, or give them different names",
    )
    found.refuse(
        graph.repeats_a_pair(),
        "A study compares the same two treatments on several rows",
        "Keep outcomes and times apart with ``by=``, or give separate trials separate labels",
    )
    found.refuse(
        graph.lacks_a_pair(),
        "A study of m arms needs all its m(m − 1)/2 comparisons, but some are missing or excluded",
        "Call pairs without ``control=``, add the missing rows, or drop every row of one arm",
    )


def _with_multi_arm_effects(found: Comparisons) -> Comparisons:
    """Those of edited rows stay as they stand, as in every other analysis."""
    frame, graph = found.analyses.frame, found.graph
    if not (graph.arms.k > 2).any() or not is_from_effects(frame):
        return found
    history, route = read_history(frame), read_labels(frame, "computed_from")
    changed = outdated_rows(frame) | history.has(steps.CONVERT, steps.EDIT)
    open_studies = (graph.arms.k > 2) & (graph.studies.count(changed[found.rows]) == 0)
    effect, variance = found.effect.copy(), found.variance.copy()
    sheet = read_sheet(frame, INPUT_ROLES)
    for of_measure, name in found.analyses.measure.problems():
        chosen = open_studies & graph.networks.broadcast(of_measure)
        places = np.flatnonzero(graph.studies.broadcast(chosen))
        rows = found.rows[places]
        given = history.options(steps.EFFECTS, np.isin(np.arange(len(frame)), rows))
        if len(rows) and given is not None:
            keywords = {key: value for key, value in given.items() if key != "measure"}
            values = replace(sheet, rows=rows, size=len(rows))
            new = from_all_arms(
                MEASURES[name],
                Options.parse(keywords).conventions(name),
                values,
                route[rows],
                Segments(graph.studies.k[chosen]),
                graph.arms.k[chosen],
            )
            done = np.isfinite(new.effect + new.variance)
            effect[places[done]] = np.where(is_reversed(values), -new.effect, new.effect)[done]
            variance[places[done]] = (new.variance * design_effect(values))[done]
    return replace(found, effect=effect, variance=variance)


def _refuse_effects_that_disagree(found: Comparisons) -> None:
    """Rounding may move each effect of a triangle by half a unit of its last digit."""
    studies, effect = found.graph.studies, found.effect
    found.refuse(
        studies.count(np.isnan(effect)) > 0,
        "A multi-arm study has two arms with no events, or only events, and no correction",
        'Call effects on the pairs with ``correct="zero"``, and do not edit its results',
    )
    se = np.sqrt(studies.reduce(np.minimum, found.variance, 0))
    gap = studies.reduce(np.maximum, misfit(found.graph, effect), 0)
    if (gap <= _NEGLIGIBLE * se).all():
        return
    with np.errstate(all="ignore"):
        of_ratio = rounding_slack(np.exp(effect)) / np.exp(effect)
    is_ratio = rows_where(found.measure, lambda measure: measure.is_ratio) & (effect != 0)
    slack = np.fmax(rounding_slack(effect), np.where(is_ratio, of_ratio, 0))
    m = found.graph.arms.k
    rounding = 3 * (m - 2) / m * studies.reduce(np.maximum, slack, 0)
    found.refuse(
        gap > np.clip(rounding, _NEGLIGIBLE * se, se),
        "The effects of a multi-arm study do not add up",
        "A against B plus B against C must be A against C. Check each row's direction and value. "
        "Peto odds ratios never add up, nor do d and g if each pair has its own SD: give the arms' "
        "counts, or their n, mean and sd, to pairs and effects, and leave the results unedited",
    )

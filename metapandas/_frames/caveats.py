"""Warnings about rows that can be pooled, but whose pooled result may mislead."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import column, factorize, is_true, read_labels, read_sheet
from metapandas._frames.exclusions import name_rows, name_rows_at
from metapandas._frames.groups import combined_codes, key_columns
from metapandas._frames.history import History
from metapandas._frames.look_alikes import warn_of_look_alikes
from metapandas._frames.measure_names import nearest_measure
from metapandas._frames.ready_made import is_pooled_result
from metapandas._measures.adjustments import is_reversed
from metapandas._measures.counts import RATES, TABLE, UNCORRECTED_ZERO
from metapandas._measures.steps import (
    COMPOSITE,
    DESIGN_EFFECT,
    DIFFERENCE,
    EDIT,
    EFFECTS,
    IMPUTE,
    REVERSE,
)
from metapandas._numerics.arrays import Bools, Ints, Labels
from metapandas._numerics.segments import Segments

if TYPE_CHECKING:
    from metapandas._frames.gate import Analyses

_FALSE = ("False", "FALSE", "false", "0", "0.0")


def warn_of_outdated_effects(frame: pd.DataFrame, rows: Bools, origin: Labels, errors: str) -> None:
    if not rows.any():
        return
    inputs = "counts" if origin.among(TABLE, RATES)[rows].all() else "inputs"
    merged = origin.among(*(n for n in origin.names if n.startswith((COMPOSITE, DIFFERENCE))))
    remedy = "Call ``df.meta.effects`` again"
    if (merged & rows).any():
        remedy = "Make the edit before composite or difference, in the rows that were merged"
    message = (
        f"The {inputs} do not give the effect of: {name_rows(frame, rows)}. The frame was edited "
        "after its effects were computed"
        + ("." if errors == "raise" else ", and they were not brought up to date.")
        + f" {remedy}, or blank computed_from in these rows to say that the edit is meant."
    )
    if errors == "raise":
        raise MetaError(message)
    warn(message)


def warn_of_foreign_measures(frame: pd.DataFrame, measure: Labels) -> None:
    if "measure" not in frame.columns or (len(frame) and measure.codes[0] >= 0) or measure.used():
        return
    if said := [name for name in read_labels(frame, "measure").names if name]:
        warn(
            f"The column 'measure' holds {listing(map(repr, said), 3)}, and no effect measure, so "
            f"the effects are taken as generic.{nearest_measure(said[0])} Correct its values, "
            "or set it aside with ``df.meta.roles(measure=None)``."
        )


def ignored_adjustments(frame: pd.DataFrame, history: History) -> tuple[Bools, Bools]:
    """The ready-made rows that have a `direction` of -1, and those that have an `icc`."""
    sheet = read_sheet(frame, ["direction", "icc"])
    final = ~history.has(EFFECTS, IMPUTE) | history.has(EDIT)
    return (
        final & is_reversed(sheet) & ~history.has(REVERSE),
        final & (sheet["icc"] > 0) & ~history.has(DESIGN_EFFECT),
    )


def warn_of_ignored_adjustments(frame: pd.DataFrame, history: History, usable: Bools) -> None:
    remedies = {
        "direction": "Reverse the effect itself",
        "icc": "Multiply the variance by 1 + (cluster_size - 1) * icc",
    }
    if not any(role in frame.columns for role in remedies):
        return
    for role, rows in zip(remedies, ignored_adjustments(frame, history), strict=True):
        if (rows & usable).any():
            warn(
                f"{role} is not applied to a ready-made effect: {name_rows(frame, rows & usable)}. "
                f"{remedies[role]}, if that has not been done, and blank {role} in these rows."
            )


def warn_of_repeats(frame: pd.DataFrame, rows: Ints, analyses: Segments, independent: bool) -> None:
    """Labels that look alike could hide a repeated study, so they are named in any case."""
    if "study" not in frame.columns:
        return
    cells = column(frame, "study")
    codes, labels = factorize(cells)
    warn_of_look_alikes("study", cells, labels)
    if not independent or len(labels) == len(codes):
        return
    codes = codes[rows]
    pairs = np.sort((analyses.owner * len(labels) + codes)[codes >= 0])
    repeated = np.unique(pairs[1:][pairs[1:] == pairs[:-1]] % max(len(labels), 1))
    if len(repeated):
        warn(
            f"Some studies have several rows in one analysis ({listing(labels[repeated[:6]], 5)}), "
            "which are pooled as if independent. If they share subjects, pass "
            '``cluster="study"`` for robust errors, or combine them first with composite, '
            "difference or collapse."
        )


def joins_rows_of_a_study(frame: pd.DataFrame, name: str) -> bool:
    """Whether clusters by this column can allow for repeated studies, as a row number cannot."""
    if "study" not in frame.columns:
        return False
    codes = combined_codes(list(key_columns(frame, ["study", name]).values()))
    return bool(np.bincount(codes).max(initial=0) > 1)


def subgroup_only_rows(frame: pd.DataFrame) -> Bools:
    """The rows that a review counts in their subgroup, and not in its total."""
    return read_labels(frame, "in_overall").among(*_FALSE)


def warn_of_subgroup_only_rows(analyses: Analyses) -> None:
    """An analysis that lies within one subgroup is where these rows belong."""
    frame = analyses.frame
    if "in_overall" not in frame.columns:
        return
    outside = subgroup_only_rows(frame)
    mixed = _varies(analyses, outside)
    if "subgroup" in frame.columns:
        mixed &= _varies(analyses, read_labels(frame, "subgroup").codes)
    if mixed.any():
        rows = analyses.rows[analyses.studies.broadcast(mixed) & outside[analyses.rows]]
        warn(
            "A total includes rows that the review counts only in their subgroup "
            f"({name_rows_at(frame, rows)}). For the review's own totals, leave them out "
            'with ``df.query("in_overall")``.'
        )


def warn_of_summaries_pooled_twice(analyses: Analyses) -> None:
    if not is_pooled_result(analyses.frame):
        return
    models = read_labels(analyses.frame, "model")
    both = _varies(analyses, models.among("fixed")) & _varies(analyses, models.among("random"))
    if (both | _varies(analyses, is_true(analyses.frame, "overall"))).any():
        warn(
            "These pooled rows count the same studies twice, as a fixed and a random row or as a "
            "subgroup and its total. Keep one kind, as in ``df.query(\"model == 'random'\")``."
        )


def warn_of_lost_tables(analyses: Analyses) -> None:
    frame, lost = analyses.frame, analyses.excluded.among(UNCORRECTED_ZERO)
    if lost.any():
        warn(
            f"Tables with an uncorrected zero stay excluded ({name_rows(frame, lost)}), although "
            'Mantel-Haenszel and Peto could use them. Call effects with ``correct="zero"``: by '
            "default both methods pool the raw counts all the same."
        )


def warn_of_imputed_rows(frame: pd.DataFrame, rows: Bools) -> None:
    if rows.any():
        warn(
            f"Rows that trim_and_fill imputed count here as if observed: {name_rows(frame, rows)}. "
            "Only pool and the forest and funnel plots are meant for them. Drop them with "
            '``df.query("not imputed")``.'
        )


def _varies(analyses: Analyses, per_row: Ints | Bools) -> Bools:
    """Whether the studies of each analysis differ in this."""
    values, studies = per_row[analyses.rows].astype(np.intp), analyses.studies
    return studies.reduce(np.maximum, values, 0) > studies.reduce(np.minimum, values, 0)

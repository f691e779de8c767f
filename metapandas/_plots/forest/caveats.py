"""Marks and footnotes for the rows whose printed data do not give the estimate beside them."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from metapandas._errors import plural
from metapandas._frames.history import is_imputed, read_history
from metapandas._frames.outdated import outdated_rows
from metapandas._frames.ready_made import read_effects
from metapandas._measures.steps import (
    COMPOSITE,
    CONVERT,
    DESIGN_EFFECT,
    DIFFERENCE,
    DISATTENUATE,
    EDIT,
    REVERSE,
)
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Bools
from metapandas._plots.drawing.wording import plain
from metapandas._plots.forest.content import Texts
from metapandas._plots.forest.table import TextColumn
from metapandas._verbs.data.run_summary import run_summary
from metapandas._verbs.pooling.plotted import Plotted

_OUTDATED = "Outdated: edited after the effect was computed, so call effects again"
_STEPS = {
    REVERSE: "Direction reversed",
    DESIGN_EFFECT: "Adjusted for clustering",
    CONVERT: "Converted from another measure",
    DISATTENUATE: "Corrected for measurement error",
    COMPOSITE: "A composite of several effects",
    DIFFERENCE: "A difference between two effects",
    EDIT: "Effect entered by hand",
}


def marked_rows(studies: Plotted, data: Texts, by_study: bool) -> tuple[Texts, list[str]]:
    """A column of marks, and their footnotes. What holds for every row needs no mark.

    `by_study` marks all the rows of a study where one is marked, as they are printed as one.
    """
    usable, units = studies.table["usable"].to_numpy(), studies.table["unit"]
    marks, notes, symbols = np.full(len(usable), "", object), [], _symbols()
    for note, rows in _caveats(studies, data).items():
        rows = units.isin(units[rows & usable]).to_numpy() if by_study else rows & usable
        if note == _OUTDATED and rows.any():
            marks[rows] += "outdated "
            notes.append(note)
        elif rows[usable].all():
            notes.append(f"Every row: {note[0].lower()}{note[1:]}")
        elif rows.any():
            marks[rows] += (mark := next(symbols))
            notes.append(f"{mark} {note}")
    column = TextColumn("caveat", "", "left")
    return {column: [mark.strip() for mark in marks]} if any(marks) else {}, notes


def _symbols() -> Iterator[str]:
    """The printer's footnote marks, and then the same doubled."""
    return (mark * times for times in count(1) for mark in "*†‡§¶#")


def _caveats(studies: Plotted, data: Texts) -> dict[str, Bools]:
    frame, history = studies.frame, read_history(studies.frame)
    found = {_OUTDATED: outdated_rows(frame), "Imputed by trim and fill": is_imputed(frame)}
    sources = np.array([plain(cell) for cell in frame.get("computed_from", [""] * len(frame))])
    has_gap = np.array([[not text for text in texts] for texts in data.values()], bool).any(axis=0)
    routes = {route.name: route for measure in MEASURES.values() for route in measure.routes}
    for name in (name for name in dict.fromkeys(sources) if name in routes):
        roles, rows = "".join(routes[name].roles), sources == name
        if "median" in roles:
            found[f"Estimated from {name}"] = rows
        elif "reported" in roles:
            found[f"From the reported {name}"] = rows
        else:
            found[f"From {name}"] = rows & has_gap & ~rows[studies.table["usable"]].all()
    return found | {note: history.has(step) for step, note in _STEPS.items()}


def interval_notes(studies: Plotted, is_pooled: bool) -> list[str]:
    """How 0 events can give the estimate that is printed, or the one that is pooled."""
    exact = studies.studies["exact"]
    notes = ["Studies as observed, with exact intervals"] if exact.any() else []
    corrected = run_summary(studies.analysed)["adjusted"].iloc[0]
    # A GLMM takes in tables with a zero that effects left uncorrected, and corrects them for show.
    corrected += (~read_effects(studies.analysed).usable).sum()
    pools_corrected = is_pooled and studies.options.get("method") != "GLMM"
    if corrected and (pools_corrected or not exact.all()):
        only = "" if pools_corrected or not is_pooled else ", not in the pooled result"
        notes.append(f"Continuity correction in {plural(corrected, 'study', 'studies')}{only}")
    return notes

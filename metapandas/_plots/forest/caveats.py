"""Marks and footnotes for the rows whose printed data do not give the estimate beside them."""

import numpy as np

from metapandas._errors import plural
from metapandas._frames.history import is_imputed, read_history
from metapandas._frames.outdated import outdated_rows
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

_MARKS = "*†‡§¶#"
_OUTDATED = "Outdated: the row was edited after its effect was computed. Call effects again"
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
    usable, notes = studies.table["usable"].to_numpy(), []
    marks = np.full(len(usable), "", object)
    count = 0
    for note, rows in _caveats(studies, data).items():
        if by_study:
            rows = studies.table["unit"].isin(studies.table["unit"][rows & usable]).to_numpy()
        if rows[usable].all() and note != _OUTDATED:
            notes.append(f"Every row: {note[0].lower()}{note[1:]}")
        elif rows[usable].any():
            repeats, place = divmod(count, len(_MARKS))
            mark, count = _MARKS[place] * (repeats + 1), count + 1
            marks[rows & (usable | by_study)] += mark
            notes.append(f"{mark} {note}")
    return {TextColumn("caveat", "", "left"): marks.tolist()} if count else {}, notes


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
    count = run_summary(studies.analysed)["adjusted"].iloc[0]
    pools_corrected = is_pooled and studies.options.get("method") != "GLMM"
    if count and (pools_corrected or not exact.all()):
        only = "" if pools_corrected or not is_pooled else ", not in the pooled result"
        notes.append(f"Continuity correction in {plural(count, 'study', 'studies')}{only}")
    return notes

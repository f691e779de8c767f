"""Absolute effects, in the words of a summary of findings (Higgins et al., 2019, chapter 14)."""

import math

from metapandas import _format
from metapandas._plots.drawing.wording import MODEL_NAMES
from metapandas._report.blocks import Column
from metapandas._report.tables import fields
from metapandas._report.tables.rows import Rows

_PER = 1000


def in_people(rows: Rows, *names: str) -> list[tuple[list[str], str]]:
    """For each row, the sizes of these risks to the baseline's decimals, and "per 1,000"."""
    texts = []
    for per, *values in rows.records("per", "baseline", *names):
        scale, per = (_PER, _PER) if math.isnan(per) else (1, per)
        sizes = _format.people([abs(scale * value) for value in values])
        texts.append((sizes[1:], f"per {_format.count(per)}"))
    return texts


def baseline(rows: Rows, name: str) -> Column:
    cells = [_cell(size, per) for (size,), per in in_people(rows, name)]
    return Column(f"Risk with {mid_sentence(rows.style.arms[1])}", cells)


def risk(rows: Rows, name: str) -> Column:
    cells = [
        _format.with_limits(_cell(size, per), low, high)
        for (size, low, high), per in in_people(rows, name, "risk_low", "risk_high")
    ]
    return Column(f"Risk with {mid_sentence(rows.style.arms[0])} ({rows.interval()})", cells)


def difference(rows: Rows, name: str) -> Column:
    stem = name if rows.has(f"{name}_low") else "ci"
    names, cells = (name, f"{stem}_low", f"{stem}_high"), []
    for values, (sizes, per) in zip(rows.records(*names), in_people(rows, *names), strict=True):
        size, low, high = map(_cell, sizes, map(_side, values))
        cells.append(_format.with_limits(_cell(size, per), low, high))
    return Column(f"Difference ({rows.interval()})", cells)


def number_needed(rows: Rows, name: str) -> Column:
    """An interval that holds no effect runs through infinity, as Altman (1998) writes it."""
    cells = []
    for nnt, gap, low, high in rows.records(name, "risk_difference", "ci_low", "ci_high"):
        ends = [_whole(1 / abs(limit) if limit else math.inf) for limit in (low, high)]
        if low < 0 < high:
            ends = [f"{ends[0]} for one fewer to ∞", f"{ends[1]} for one more"]
        elif gap > 0:
            ends.reverse()
        cells.append(_format.with_limits(_cell(_whole(nnt), f"for one {_side(gap)}"), *ends))
    return Column(f"Number needed to treat ({rows.interval()})", cells)


def relative_effect(rows: Rows, name: str) -> Column:
    """Each cell names its measure, since outcomes differ in theirs."""
    column = fields.estimate()(rows, name)
    cells = [
        f"{'SMD' if measure.standardized else measure.heading} {cell}"
        if measure and cell != _format.MISSING
        else cell
        for measure, cell in zip(rows.measures, column.cells if column else [], strict=True)
    ]
    models = {MODEL_NAMES.get(model, model).lower() for model in rows.texts("model")} - {""}
    model = f", {models.pop()}" if len(models) == 1 else ""
    return Column(f"Effect{model} ({rows.interval()})", cells)


def mid_sentence(arm: str) -> str:
    """Only the default names lose their capital: a user's may be a brand or an acronym."""
    return arm.lower() if arm in ("Treatment", "Control") else arm


def _whole(nnt: float) -> str:
    """A number needed to treat is rounded up."""
    return _format.count(math.ceil(round(nnt, 9))) if math.isfinite(nnt) else _format.fixed(nnt)


def _side(difference: float) -> str:
    return "fewer" if difference < 0 else "more"


def _cell(size: str, words: str) -> str:
    return size if size == _format.MISSING else f"{size} {words}"

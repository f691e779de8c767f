"""Reads and extends the record of the steps that made each row's effect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._frames.columns import is_true, read_labels, read_sheet
from metapandas._frames.tidy import Columns
from metapandas._measures import steps as verbs
from metapandas._measures.adjustments import ADJUSTMENT_ROLES, design_effect, is_reversed
from metapandas._measures.routing import CONVERTED
from metapandas._measures.sheet import Sheet
from metapandas._measures.steps import Step, Steps, parse_steps, steps_text
from metapandas._numerics.arrays import Bools, Ints, Labels
from metapandas._numerics.segments import Segments

STEPS_COLUMN = "effect_steps"
READY_MADE, CORRECTED, FILLED = "ready-made", "corrected for artifacts", "trim and fill"
"""Values of `computed_from`."""

_UNKNOWN = Step(verbs.EFFECTS)
"""With no keywords: version 0.1 did not record them."""
_STEPS_BEHIND = {
    READY_MADE: (Step(verbs.READY_MADE),),
    FILLED: (Step(verbs.IMPUTE),),
    CORRECTED: (_UNKNOWN, Step(verbs.DISATTENUATE)),
    verbs.COMPOSITE: (_UNKNOWN, Step(verbs.COMPOSITE)),
    verbs.DIFFERENCE: (_UNKNOWN, Step(verbs.DIFFERENCE)),
}


@dataclass(frozen=True)
class History:
    """Each row's steps, as its place in a short list of the distinct ones."""

    codes: Ints
    chains: Sequence[Steps]

    def where(self, test: Callable[[Steps], object]) -> Bools:
        """The rows whose steps pass a test."""
        return np.array([bool(test(chain)) for chain in self.chains], bool)[self.codes]

    def has(self, *names: str) -> Bools:
        """The rows that one of these verbs had a part in."""
        return self.where(lambda chain: any(step.verb in names for step in chain))

    def options(self, verb: str, rows: Bools | None = None) -> dict[str, Any] | None:
        """The keywords with which a verb made these rows; None if they differ or are unknown."""
        used = np.unique(self.codes if rows is None else self.codes[rows])
        found = [step.options for code in used for step in self.chains[code] if step.verb == verb]
        return found[0] if found and found[0] and found.count(found[0]) == len(found) else None

    def rewritten(self, labels: Labels, change: Callable[[Steps, str], Steps]) -> "History":
        """With the steps of each row that has a label changed according to it."""
        if labels.codes.max(initial=-1) < 0:
            return self
        width = len(labels.names) + 1
        pairs = self.codes * width + (labels.codes + 1)
        present = np.bincount(pairs) > 0
        chains = [
            change(self.chains[chain], labels.names[label - 1]) if label else self.chains[chain]
            for chain, label in (divmod(pair, width) for pair in np.flatnonzero(present).tolist())
        ]
        return History((np.cumsum(present) - 1)[pairs], chains)

    def then(self, verb: str, rows: Bools | None = None, /, **keywords: Any) -> "History":
        """With one more step on these rows; by default, on all."""
        chosen = np.ones(len(self.codes), bool) if rows is None else rows
        step = Step.of(verb, **keywords)
        start = () if verb == verbs.READY_MADE else (Step(verbs.READY_MADE),)
        return self.rewritten(_chosen(chosen), lambda chain, _: (*(chain or start), step))

    def adjusted(self, rows: Bools, sheet: Sheet) -> "History":
        """Notes that the present `direction` and `icc` of these rows are in their effects."""
        history = self._without(rows, verbs.REVERSE, verbs.DESIGN_EFFECT)
        if "direction" in sheet:
            history = history.then(verbs.REVERSE, rows & is_reversed(sheet))
        if "icc" in sheet:
            history = history.then(verbs.DESIGN_EFFECT, rows & (design_effect(sheet) > 1))
        return history

    def amended(self, rows: Bools, **keywords: Any) -> "History":
        """With other values for some keywords of the first step of these rows."""

        def change(chain: Steps, _: str) -> Steps:
            return Step.of(chain[0].verb, **dict(chain[0].keywords) | keywords), *chain[1:]

        return self.rewritten(_chosen(rows), change)

    def merged(self, runs: Segments, rows: Ints, verb: str, /, **keywords: Any) -> "History":
        """The history of a row for each segment of these rows, which `verb` combines."""
        codes = self.codes[rows]
        places = {
            step: place
            for chain in self.chains
            for place, step in enumerate(chain)
            if step.verb != verbs.EXCLUDE
        }
        steps = sorted(places, key=places.__getitem__)
        counts = [runs.count(np.array([s in c for c in self.chains])[codes]) for s in steps]
        # For each step: 0 if no row took it, 1 if some did and 2 if all did. Then the size.
        shares = [
            (count > 0).astype(np.intp) + (count == np.maximum(runs.k, 1)) for count in counts
        ]
        patterns, codes = np.unique([*shares, runs.k == 1], axis=1, return_inverse=True)
        chains = [
            (
                *_shared(steps, taken),
                Step.of(verb, **keywords, single=bool(single) or None),
            )
            for *taken, single in patterns.T
        ]
        return History(codes.ravel(), chains)

    def columns(self, excluded: Labels | None = None) -> Columns:
        """The column of the record. `excluded` are the reasons that the verb itself gives."""
        history = self
        if excluded is not None:
            history = self._without(np.ones(len(self.codes), bool), verbs.EXCLUDE).rewritten(
                excluded, lambda chain, reason: (*chain, Step.of(verbs.EXCLUDE, reason=reason))
            )
        texts = [steps_text(chain) for chain in history.chains]
        codes = history.codes if all(texts) else np.where(history.where(len), history.codes, -1)
        return {STEPS_COLUMN: Labels(codes, texts)}

    def _without(self, rows: Bools, *names: str) -> "History":
        if not any(step.verb in names for chain in self.chains for step in chain):
            return self
        return self.rewritten(
            _chosen(rows), lambda chain, _: tuple(s for s in chain if s.verb not in names)
        )


def _chosen(rows: Bools) -> Labels:
    return Labels(rows - np.intp(1), [""])


def _shared(steps: Sequence[Step], shares: Sequence[int]) -> Steps:
    """Rows that took other routes to one measure still share the keywords of `effects`."""
    taken: list[Step] = []
    for step, share in zip(steps, shares, strict=True):
        partly = {} if step.verb == verbs.EFFECTS else {"partly": True}
        taken += [(), (Step.of(step.verb, **step.options | partly),), (step,)][share]
    return tuple(dict.fromkeys(taken))


def made_by(verb: str, size: int) -> Columns:
    """The record of result rows, which tells a plot what kind of result it has."""
    return {STEPS_COLUMN: Labels.constant(verb, size)}


def read_history(frame: pd.DataFrame, origin: Labels | None = None) -> History:
    """Rows without a record get the steps that their `computed_from`, or `origin`, implies."""
    written = read_labels(frame, STEPS_COLUMN)
    history = History(written.codes + 1, [(), *map(parse_steps, written.names)])
    origin = read_labels(frame, "computed_from") if origin is None else origin
    blank = origin.codes < 0
    if (unrecorded := ~blank & ~history.where(len)).any():
        labels = Labels(np.where(unrecorded, origin.codes, -1), origin.names)
        history = history.rewritten(labels, lambda _, name: _steps_behind(name))
        computed = unrecorded & history.has(verbs.EFFECTS)
        history = history.adjusted(computed, read_sheet(frame, ADJUSTMENT_ROLES))
    if blank.any() and written.names:
        has_effect = ~np.isnan(read_sheet(frame, ["effect"])["effect"])
        history = history.then(verbs.EDIT, blank & has_effect & history.has(verbs.EFFECTS))
    return history


def holds_other_text(frame: pd.DataFrame) -> bool:
    """Whether the column of the record is a user's own, of the same name."""
    return not all(map(parse_steps, filter(None, read_labels(frame, STEPS_COLUMN).names)))


def _steps_behind(origin: str) -> Steps:
    name, converted, _ = origin.partition(CONVERTED)
    if origin.startswith("converted from "):
        return _UNKNOWN, Step(verbs.CONVERT)
    if name in _STEPS_BEHIND:
        return *_STEPS_BEHIND[name], *[Step(verbs.CONVERT)] * bool(converted)
    return (_UNKNOWN,)


def is_imputed(frame: pd.DataFrame) -> Bools:
    """The rows that `trim_and_fill` added. A user's own column `imputed` may mean other things."""
    origin, marked = read_labels(frame, "computed_from"), is_true(frame, "imputed")
    imputed = origin.among(*(name for name in origin.names if name.startswith(FILLED)))
    if not marked.any():
        return imputed
    labels = read_labels(frame, "study")
    named = labels.among(*(name for name in labels.names if name.startswith("Filled: ")))
    return imputed | (marked & (named | ((labels.codes < 0) & (origin.codes < 0))))

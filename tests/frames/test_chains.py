"""After any chain of verbs, edits and round trips, an analysis is right or it warns.

The machine keeps two things: the frame as a user would have it, and the edited sheet with the list
of verbs. Running the verbs on that sheet gives the analysis of someone who edited first.
"""

import io
import warnings

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import metapandas as mp

SIZES = {"n1": [40, 55, 120, 80], "n2": [42, 50, 118, 75]}
MEANS = {"mean1": [5.13, 6.31, 5.52, 7.04], "mean2": [4.2, 5.07, 5.61, 5.9]}
SDS = {"sd1": [2.1, 2.57, 2.03, 3.1], "sd2": [2.02, 2.2, 1.93, 2.8]}
INTERVAL = {"reported": [0.8, 1.3, 0.6, 0.9], "reported_low": 0.41, "reported_high": [2, 4, 1, 2.1]}
CORRELATIONS = {"r": [0.31, 0.2, 0.44, 0.1], "n": [100, 150, 80, 60], "reliability_y": 0.81}
SHEETS = [
    (
        ["OR", "RR", "RD", "PetoOR"],
        {"events1": [10, 0, 35, 18], "events2": [20, 6, 30, 25]} | SIZES,
    ),
    (["g", "d", "MD", "ROM", "VR", "CVR", "glass"], MEANS | SDS | SIZES),
    (["g", "MD", "SMC"], MEANS | SDS | {"n": SIZES["n1"], "paired_r": 0.6}),
    (["r_raw", "r"], CORRELATIONS),
    (["OR", "MD"], INTERVAL | SIZES),
    (
        ["proportion", "proportion_ft", "proportion_raw"],
        {"events": [9, 0, 30, 14], "n": SIZES["n1"]},
    ),
    (["DOR", "sensitivity"], {"tp": [20, 31, 9, 44], "fn": [4, 0, 3, 9], "fp": 7, "tn": 60}),
]
PRESETS = st.sampled_from([None, "metafor", "revman5", "ncss-legacy"])
ROWS = st.integers(0, 3)


def outcome(call):
    """The result, or None after a MetaError; and whether the call objected in either way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return call(), bool(caught)
        except mp.MetaError:
            return None, True


class Chains(RuleBasedStateMachine):
    @initialize(kind=st.sampled_from(SHEETS), choice=st.integers(0, 6), preset=PRESETS)
    def start(self, kind, choice, preset):
        self.measures, columns = kind
        self.sheet = pd.DataFrame({"study": list("ABCD")} | columns)
        self.frame, self.verbs, self.inputs = self.sheet, [], list(columns)
        self.edited = self.rounded = self.objected = False
        self.compute(choice, preset)

    def apply(self, verb):
        result, objected = outcome(lambda: verb(self.frame))
        if result is not None:
            self.frame, self.objected = result, self.objected or objected
            self.verbs.append(verb)

    def change(self, edit):
        self.frame, self.sheet = edit(self.frame), edit(self.sheet)

    @rule(choice=st.integers(0, 6), preset=PRESETS)
    def compute(self, choice, preset):
        measure = self.measures[choice % len(self.measures)]
        self.apply(lambda frame: frame.meta.effects(measure, preset=preset))

    @rule(to=st.sampled_from(["OR", "d", "g", "r", "r_raw"]))
    def convert(self, to):
        self.apply(lambda frame: frame.meta.convert(to))

    @rule(name=st.sampled_from(["effects", "disattenuate", "studies"]))
    def call(self, name):
        self.apply(lambda frame: getattr(frame.meta, name)())

    @rule()
    def composite(self):
        self.apply(lambda frame: frame.meta.composite(r=0.5))

    @rule(row=ROWS, choice=st.integers(0, 7))
    def correct_a_cell(self, row, choice):
        name = self.inputs[choice % len(self.inputs)]
        old = self.sheet[name]
        self.set_cell(row, name, old + 7 if old.dtype.kind == "i" else old * 0.8)

    @rule(row=ROWS)
    def reverse(self, row):
        self.set_cell(row, "direction", -self.sheet.get("direction", 1))

    @rule(row=ROWS)
    def cluster(self, row):
        self.set_cell(row, "icc", 0.05)
        self.set_cell(row, "cluster_size", 21)

    def set_cell(self, row, name, values):
        study = self.sheet["study"].iloc[row % len(self.sheet)]
        value = values.iloc[row % len(self.sheet)] if isinstance(values, pd.Series) else values
        blank = 1 if name == "direction" else np.nan
        self.change(
            lambda f: f.assign(**{name: np.where(f["study"] == study, value, f.get(name, blank))})
        )
        self.edited = True

    @rule(row=ROWS)
    def retract(self, row):
        study = "ABCD"[row]
        self.apply(
            lambda f: f.assign(
                excluded=f["excluded"].astype(object).mask(f["study"] == study, "retracted")
            )
        )
        self.objected = True

    @rule()
    def sort(self):
        self.frame = self.frame.iloc[::-1]

    @precondition(lambda self: len(self.sheet) > 2)
    @rule()
    def drop_a_study(self):
        study = self.sheet["study"].iloc[-1]
        self.change(lambda frame: frame[frame["study"] != study])

    @rule()
    def split_and_concatenate(self):
        parts = [self.frame.iloc[:1].dropna(axis=1), self.frame.iloc[1:]]
        self.frame = pd.concat(parts, ignore_index=True).assign(note="any other column")

    @rule(decimals=st.sampled_from([4, 6]))
    def round(self, decimals):
        self.frame, self.rounded = self.frame.round(decimals), True

    @rule()
    def save_and_read(self):
        self.frame = pd.read_csv(io.StringIO(self.frame.to_csv(index=False)))

    @invariant()
    def is_right_or_warns(self):
        pooled, warned = outcome(lambda: self.frame.meta.pool(model="fixed"))
        if not (self.edited or self.objected):
            assert not warned
        if not warned:
            assert self.agrees(pooled)

    def agrees(self, pooled):
        frame = self.sheet
        with warnings.catch_warnings(action="ignore"):
            for verb in self.verbs:
                frame = verb(frame)
            if self.rounded:
                frame = self.with_rounded_variances(frame)
            expected = frame.meta.pool(model="fixed")
        names = ["k", "effect", "se"]
        slack = np.nan_to_num(0.02 * expected["se"].item()) if self.rounded else 1e-10
        return np.allclose(pooled[names], expected[names], rtol=0, atol=slack, equal_nan=True)

    def with_rounded_variances(self, frame):
        """Rounding a small variance changes its weight, and the right mean with it."""
        held = frame["study"].map(self.frame.set_index("study")["variance"])
        only_rounded = (held - frame["variance"]).abs() <= 5e-5 + 5e-7
        return frame.assign(variance=held.where(only_rounded, frame["variance"])).drop(columns="se")


TestChains = Chains.TestCase
TestChains.settings = settings(
    max_examples=25, stateful_step_count=7, derandomize=True, deadline=None, database=None
)

"""One ordinary call of each verb, for the tests that hold all verbs to the same rules.

A new verb needs a line in one of these tables.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import metapandas as mp


def sheet():
    """Three sets of twelve studies, shuffled. The third has no name."""
    rng, rows = np.random.default_rng(6), np.arange(36)
    n1, n2 = rng.integers(40, 300, (2, len(rows)))
    table = pd.DataFrame(
        {
            "study": [f"S{row:02}" for row in rows],
            "set": np.repeat(["west", "east", None], 12),
            "pair": [f"P{row // 2:02}" for row in rows],
            "arm": np.tile(["high", "low"], 18),
            "dose": rng.uniform(0, 10, len(rows)).round(2),
            "events1": rng.binomial(n1, rng.uniform(0.1, 0.4, len(rows))),
            "n1": n1,
            "events2": rng.binomial(n2, 0.35),
            "n2": n2,
            "r": rng.uniform(0, 0.6, len(rows)).round(2),
            "n": n1 + n2,
            "reliability_y": 0.8,
            "result": "9.2 ± 6.0",
        }
    )
    return table.sample(frac=1, random_state=6)


@functools.cache
def _table_of(measure):
    return sheet() if measure is None else sheet().meta.effects(measure)


@dataclass(frozen=True)
class Call:
    """`measure` is that of the effects which the verb needs; None for raw data.

    `reads` is a column whose gaps the verb must report. `extra` has columns to assign.
    """

    arguments: tuple = ()
    keywords: dict = field(default_factory=dict)
    measure: str | None = "OR"
    reads: str | None = "effect"
    part: Callable | None = None
    without: tuple[str, ...] = ()
    extra: dict = field(default_factory=dict)

    def table(self):
        return _table_of(self.measure).assign(**self.extra).drop(columns=list(self.without)).copy()


def _on_raw_data(*arguments, reads, **keywords):
    return Call(arguments, keywords, measure=None, reads=reads)


def _on_test_results(*arguments):
    cells = {
        "tp": lambda table: table["events1"],
        "fn": lambda table: table["n1"] - table["events1"],
        "fp": lambda table: table["events2"],
        "tn": lambda table: table["n2"] - table["events2"],
    }
    others = ("events1", "n1", "events2", "n2")
    return Call(arguments, measure=None, reads="tp", without=others, extra=cells)


def _network(part):
    treatments = {"treatment1": lambda table: table["arm"], "treatment2": "placebo"}
    return Call(keywords={"reference": "placebo"}, part=part, extra=treatments)


def _fit(part):
    return Call(("dose",), part=part)


PER_STUDY = {
    "roles": _on_raw_data(reads=None, mean="dose"),
    "split": _on_raw_data(reads="result", result=("mean", "sd")),
    "effects": _on_raw_data("OR", reads="events1"),
    "convert": Call(("d",)),
    "align": Call(("a1", "a2"), {"within": "pair"}, reads="a1", extra={"a1": "T", "a2": "C"}),
    "disattenuate": Call(measure="r_raw"),
    "studies": Call(),
    "trim_and_fill": Call(),
}
"""These keep the frame's rows."""

MERGING = {
    "composite": Call(("pair",), {"r": 0.5}),
    "difference": Call(("arm", ["high", "low"]), {"within": "pair", "r": 0.5}),
    "collapse": Call(("pair",), measure=None, reads="events1", without=("r",)),
    "pairs": Call(
        ("arm",),
        {"within": "pair"},
        measure=None,
        reads=None,
        without=("events1", "n1", "events2", "n2", "r"),
        extra={"events": lambda table: table["events1"]},
    ),
    "summarize": Call(
        keywords={"study": "site", "arm": "arm", "outcome": "dose", "treated": "high"},
        measure=None,
        reads="dose",
        extra={"site": lambda table: table.index // 6},
    ),
}
"""These make one row of several, and may keep columns of the user's own."""

DESCRIBING = {
    "run_summary": Call(reads=None),
    "data_summary": Call(("arm",), reads=None),
    "check": Call(reads=None),
}
"""These report on unusable rows in their result, not in a warning."""

ANALYSES = {
    "pool": Call(),
    "heterogeneity": Call(),
    "true_effects": Call(([0.5, 1],)),
    "absolute_risk": Call(([0.1, 0.2],)),
    "findings": Call(("arm",)),
    "subgroups": Call(("arm",)),
    "anova": Call(("arm",)),
    "contrasts": Call(("arm",)),
    "regress": Call(("dose",)),
    **{
        f"fit.{name}": _fit(lambda model, name=name: getattr(model, name))
        for name, member in vars(mp.MetaRegression).items()
        if not name.startswith("_") and not callable(member) and name != "covariance"
    },
    "fit.scale": Call(("1",), {"scale": "arm"}, part=lambda model: model.scale),
    "fit.correlations": Call(
        keywords={"random": "arm | pair", "r": 0.5}, part=lambda model: model.correlations
    ),
    "fit.test": _fit(lambda model: model.test("dose")),
    "fit.predict": _fit(lambda model: model.predict(pd.DataFrame({"dose": [1.0, 5.0]}))),
    "multivariate": Call(("arm",), {"within": "pair", "r": 0.5}),
    "leave_one_out": Call(),
    "cumulative": Call(("dose",)),
    "influence": Call(),
    "bias_tests": Call(),
    "bias_adjusted": Call(),
    "fail_safe": Call((0.9,)),
    "combine_p": Call(),
    "psychometric": _on_raw_data(reads="r"),
    "bayes": Call((0.5,)),
    **{
        f"network.{name}": _network(lambda model, name=name: getattr(model, name))
        for name in ("estimates", "comparisons", "consistency", "anova", "summary")
    },
    "network.ranks": _network(lambda model: model.ranks(better="lower")),
    "accuracy": _on_test_results(),
    "accuracy_tests": _on_test_results("arm"),
}
"""`fit.covariance` is not among them: it is a matrix, labelled by the terms."""

PRESENTING = {
    "explain": Call(),
    "table": Call(),
    "to_docx": Call(("table.docx",)),
    "report": Call(keywords={"plots": False}),
    **{
        f"plot.{name}": Call()
        for name in ("forest", "funnel", "radial", "labbe", "distribution", "baujat", "orchard")
    },
    "plot.bubble": Call(("dose",)),
    "plot.risk_of_bias": Call((["blinding"],), extra={"blinding": "low"}),
    "plot.sroc": _on_test_results(),
}

FRAME_VERBS = PER_STUDY | MERGING | DESCRIBING | ANALYSES
CALLS = FRAME_VERBS | PRESENTING


def verb_of(name, table):
    first, _, second = name.partition(".")
    found = getattr(table.meta, first)
    return getattr(found, second) if first == "plot" else found


def run(name, table=None, **keywords):
    call = CALLS[name]
    verb = verb_of(name, call.table() if table is None else table)
    result = verb(*call.arguments, **call.keywords, **keywords)
    return result if call.part is None else call.part(result)


def public_names(space):
    return sorted(name for name in dir(space) if not name.startswith("_"))

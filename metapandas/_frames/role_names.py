"""The names of the roles, and what other packages call them."""

from collections.abc import Collection, Iterable, Mapping

from metapandas._measures.artifacts import ARTIFACT_ROLES
from metapandas._measures.table import INPUT_ROLES, SHARED_ROLES


def both_arms(arms: Iterable[str] = "12", **templates: str) -> dict[str, str]:
    """Another program's header for each role of both groups, from templates like `n="total {}"`."""
    return {
        f"{stem}{group}": template.format(arm)
        for group, arm in enumerate(arms, 1)
        for stem, template in templates.items()
    }


def _inverted(*headers: Mapping[str, str]) -> dict[str, str]:
    return {header: role for mapping in headers for role, header in mapping.items()}


def _numbered(*stems: str) -> list[str]:
    return [stem + arm for arm in "12" for stem in stems]


_USUAL_ORDER = (
    *_numbered("n", "mean", "sd", "se", "events", "nonevents", "time"),
    *_numbered("median", "min", "max", "lower_quartile", "upper_quartile"),
    *["sd_pooled", "mean_diff", "sd_diff", "paired_r", "n", "events", "time", "mean", "sd", "r"],
    *["reported", "reported_low", "reported_high", "reported_level"],
    *["reported_p", "reported_t", "reported_f", "direction", "icc", "cluster_size"],
)
RAW_ROLES = tuple(dict.fromkeys([*_USUAL_ORDER, *INPUT_ROLES]))
"""The numbers from which `effects` computes. A measure with roles of its own adds them."""

READY_MADE_ROLES = ("effect", "variance", "se")
MEASURE_ROLES = ("measure", "reported_measure")
ROLES = ("study", *RAW_ROLES, *READY_MADE_ROLES, *ARTIFACT_ROLES, *MEASURE_ROLES)
COMMON_ROLES = frozenset(ROLES) - (set(INPUT_ROLES) - set(SHARED_ROLES))
"""The roles whose names a reader may trust. Others, such as `items`, often mean something else."""

_METAFOR = {
    **{"slab": "study", "yi": "effect", "vi": "variance", "sei": "se"},
    **{"ai": "events1", "bi": "nonevents1", "ci": "events2", "di": "nonevents2"},
    **{"xi": "events", "ti": "time", "mi": "mean", "sdi": "sd", "ni": "n", "ri": "r"},
    **_inverted(both_arms(n="n{}i", mean="m{}i", sd="sd{}i", events="x{}i", time="t{}i")),
}
_META_STEMS = {"event": "events", "q1": "lower_quartile", "q3": "upper_quartile"} | {
    stem: stem for stem in ("n", "mean", "sd", "time", "median", "min", "max")
}
_META = {"studlab": "study", "te": "effect", "sete": "se", "event": "events", "cor": "r"} | {
    f"{theirs}{joint}{letter}": ours + arm
    for theirs, ours in _META_STEMS.items()
    for letter, arm in ("e1", "c2")
    for joint in "._"
}
_STATA = {"_meta_studylabel": "study", "_meta_es": "effect", "_meta_se": "se"}
REVMAN_5_ARMS = both_arms(events="events {}", n="total {}", mean="mean {}", sd="sd {}")
REVMAN_WEB_ARMS = both_arms(
    ("experimental", "control"), events="{} cases", n="{} n", mean="{} mean", sd="{} sd"
)
REVMAN = {"giv mean": "effect", "giv se": "se"} | _inverted(REVMAN_5_ARMS, REVMAN_WEB_ARMS)

KNOWN_NAMES = {role: role for role in ROLES} | _METAFOR | _META | _STATA | REVMAN
"""The role of each column name, in lower case."""

_TWO_BY_TWO = {"tp", "fp", "fn", "tn"}
_ONLY_BESIDE = {
    **{"ci": {"ai"}, "bi": {"ai"}, "di": {"ai"}, "mi": {"sdi"}, "ti": {"xi"}, "te": {"sete"}},
    **{"items": {"reported"}, "predictors": {"r", "ri", "reported_t"}},
    **{cell: _TWO_BY_TWO - {cell} for cell in _TWO_BY_TWO},
}
"""Names that commonly mean something else, each with companions of which one settles it."""

NOT_BESIDE = {"se": {"sc", "sp"}}
"""Beside `Sc`, `Se` is the experimental group's SD; beside `Sp`, it is a sensitivity."""

_REVMAN_RESULTS = {"mean", "variance", "se"}


def namesakes_among(names: Collection[str]) -> set[str]:
    """The lower-case names that spell a role, but whose neighbours show that they are none."""
    present = set(names)
    return {
        *(name for name, companions in _ONLY_BESIDE.items() if not companions & present),
        *(name for name, companions in NOT_BESIDE.items() if companions & present),
        *(_REVMAN_RESULTS if present & REVMAN.keys() else ()),
    }


def roles_of_names(names: Collection[str]) -> dict[str, str]:
    """The role of each of a table's lower-case names that has one."""
    known = KNOWN_NAMES
    if {"m1i", "m2i", "ni"} <= set(names):
        known = known | {"ri": "paired_r"}  # In metafor's pre-post sheet, ri is not the effect.
    namesakes = namesakes_among(names)
    return {name: known[name] for name in names if name in known and name not in namesakes}

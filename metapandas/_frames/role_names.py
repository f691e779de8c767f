"""The names of the roles, and what other packages call them."""


def _both_arms(*stems: str) -> list[str]:
    return [stem + arm for arm in "12" for stem in stems]


RAW_ROLES = (
    *_both_arms("n", "mean", "sd", "se", "events", "nonevents", "time"),
    *_both_arms("median", "min", "max", "lower_quartile", "upper_quartile"),
    *["sd_pooled", "mean_diff", "sd_diff", "paired_r", "n", "events", "time", "mean", "sd", "r"],
    *["reported", "reported_low", "reported_high", "reported_level"],
    *["reported_p", "reported_t", "reported_f", "direction", "icc", "cluster_size"],
)
"""The numbers from which `effects` computes."""

READY_MADE_ROLES = ("effect", "variance", "se")
ARTIFACT_ROLES = ("reliability_x", "reliability_y", "range_ratio")
MEASURE_ROLES = ("measure", "reported_measure")
ROLES = ("study", *RAW_ROLES, *READY_MADE_ROLES, *ARTIFACT_ROLES, *MEASURE_ROLES)

_METAFOR = {
    "slab": "study",
    "yi": "effect",
    "vi": "variance",
    "sei": "se",
    "ai": "events1",
    "bi": "nonevents1",
    "ci": "events2",
    "di": "nonevents2",
    "xi": "events",
    "ti": "time",
    "mi": "mean",
    "sdi": "sd",
    "ni": "n",
    "ri": "r",
} | {
    f"{theirs}{arm}i": ours + arm
    for theirs, ours in {"n": "n", "m": "mean", "sd": "sd", "x": "events", "t": "time"}.items()
    for arm in "12"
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
REVMAN = (
    {"giv mean": "effect", "giv se": "se"}
    | {
        f"{side} {theirs}": ours + arm
        for theirs, ours in {"cases": "events", "n": "n", "mean": "mean", "sd": "sd"}.items()
        for side, arm in (("experimental", "1"), ("control", "2"))
    }
    | {
        f"{theirs} {arm}": ours + arm
        for theirs, ours in {"events": "events", "total": "n", "mean": "mean", "sd": "sd"}.items()
        for arm in "12"
    }
)

KNOWN_NAMES = {role: role for role in ROLES} | _METAFOR | _META | _STATA | REVMAN
"""The role of each column name, in lower case."""

ONLY_BESIDE = {"ci": "ai", "bi": "ai", "di": "ai", "mi": "sdi", "ti": "xi", "te": "sete"}
"""Names that commonly mean something else, each with the companion that settles it."""

REVMAN_RESULTS = ("mean", "variance", "se")
"""Beside RevMan's data, these columns hold its results and are no roles."""

"""The presets: tables of defaults that reproduce the numbers of other packages."""

Entry = str | bool | dict[str, str]
"""A value for every measure, or the values of some measures."""

_MANTEL_HAENSZEL = {"OR": "MH", "RR": "MH", "RD": "MH"}

PRESETS: dict[str, dict[str, Entry]] = {
    "borenstein": {"tau2": "DL", "tau2_interval": "test-based", "variance": {"ROM": "pooled"}},
    "ncss": {
        "tau2": "PM",
        "test": "knha",
        "method": _MANTEL_HAENSZEL,
        "mh_cells": "corrected",
        "mh_rd_variance": "greenland-robins",
    },
    "ncss-legacy": {"tau2": "DL", "correct": "all", "double_zero": "keep"},
    "revman5": {
        "tau2": "DL",
        "method": _MANTEL_HAENSZEL,
        "mh_cells": {"OR": "corrected", "RR": "corrected", "IRR": "corrected"},
        "mh_rd_variance": "greenland-robins",
        "dl_centre": "method",
        "variance": {"g": "revman"},
    },
    "metafor": {
        "i2": "tau2",
        "prediction": "test",
        "variance": {"g": "metafor"},
        "correct_effect": True,
        "double_zero": "keep",
        "five_number_sd": "shi",
        # No keywords: metafor leaves double-zero tables out of Q for the risk difference too, takes
        # the plain harmonic mean of n for Freeman-Tukey, and trims about the model's own mean.
        "double_zero_in_rd_q": False,
        "weighted_harmonic_n": False,
        "trim_about_own_mean": True,
    },
    "stata": {
        "i2": "tau2",
        "method": _MANTEL_HAENSZEL,
        "mh_rd_variance": "greenland-robins",
        "variance": {"MD": "pooled"},
    },
}

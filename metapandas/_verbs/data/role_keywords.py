"""The roles as keywords, so that editors and notebooks complete them in `roles(`."""

import inspect
from typing import Any, TypedDict

from metapandas._frames.role_names import ROLES


class RoleKeywords(TypedDict, total=False):
    """Editors read the source and run nothing, so the names must be written out."""

    study: Any
    n1: Any
    mean1: Any
    sd1: Any
    se1: Any
    events1: Any
    nonevents1: Any
    time1: Any
    n2: Any
    mean2: Any
    sd2: Any
    se2: Any
    events2: Any
    nonevents2: Any
    time2: Any
    median1: Any
    min1: Any
    max1: Any
    lower_quartile1: Any
    upper_quartile1: Any
    median2: Any
    min2: Any
    max2: Any
    lower_quartile2: Any
    upper_quartile2: Any
    sd_pooled: Any
    mean_diff: Any
    sd_diff: Any
    paired_r: Any
    n: Any
    events: Any
    time: Any
    mean: Any
    sd: Any
    r: Any
    reported: Any
    reported_low: Any
    reported_high: Any
    reported_level: Any
    reported_p: Any
    reported_t: Any
    reported_f: Any
    direction: Any
    icc: Any
    cluster_size: Any
    effect: Any
    variance: Any
    se: Any
    reliability_x: Any
    reliability_y: Any
    range_ratio: Any
    measure: Any
    reported_measure: Any
    tp: Any
    fp: Any
    fn: Any
    tn: Any
    items: Any
    predictors: Any
    mean_se: Any
    o_minus_e: Any
    o_minus_e_variance: Any


def signature_with_roles(signature: inspect.Signature) -> inspect.Signature:
    """The signature with a keyword for each role, which is where notebooks look.

    It still takes any keyword, so that `roles` itself can say which role was meant.
    """
    frame, *_ = signature.parameters.values()
    keywords = [inspect.Parameter(role, frame.KEYWORD_ONLY, default=...) for role in ROLES]
    others = inspect.Parameter("role_to_column", frame.VAR_KEYWORD, annotation=Any)
    return signature.replace(parameters=[frame, *keywords, others])

"""What a test's accuracy means for a group of people with a given prevalence."""

import numpy as np
import pandas as pd

from metapandas._arguments import number


def consequences(summary: pd.DataFrame, prevalence: float, per: float = 1000) -> pd.DataFrame:
    """The people of `per` whom each test misses or falsely alarms, from the result of `accuracy`.

    There is a row per test, led by the keys of the result. `missed` and `false_alarms` have limits
    that follow from those of the sensitivity and the specificity. `ppv` and `npv` are fractions.
    """
    share = number("prevalence", prevalence, lambda x: 0 < x < 1, "a fraction such as 0.1 for 10%")
    diseased = per * share
    healthy = per - diseased
    rows = [summary[summary["parameter"] == name] for name in ("sensitivity", "specificity")]
    missed, alarms = (
        people * (1 - some[["estimate", "ci_high", "ci_low"]].to_numpy(float).T)
        for people, some in zip((diseased, healthy), rows, strict=True)
    )
    detected, cleared = diseased - missed[0], healthy - alarms[0]
    keys = rows[0].loc[:, :"parameter"].iloc[:, :-1].reset_index(drop=True)
    with np.errstate(all="ignore"):
        return keys.assign(
            diseased=diseased,
            healthy=healthy,
            detected=detected,
            **dict(zip(("missed", "missed_low", "missed_high"), missed, strict=True)),
            cleared=cleared,
            **dict(
                zip(("false_alarms", "false_alarms_low", "false_alarms_high"), alarms, strict=True)
            ),
            ppv=detected / (detected + alarms[0]),
            npv=cleared / (cleared + missed[0]),
        )

"""Plan a meta-analysis: its power, the studies that it needs, or what it can detect.

Each function solves for the input that is left out. Any number may be a list, which gives a row
for each combination. All studies are taken to be equally precise, and τ² to be known.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from metapandas._verbs.power import planning as solve
from metapandas._verbs.power.scenarios import Scenarios, Values
from metapandas._verbs.verb import checking_keywords

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["heterogeneity", "mean_effect", "plot", "precision", "subgroups"]


@checking_keywords
def mean_effect(
    *,
    effect: Values | None = None,
    k: Values | None = None,
    power: Values | None = None,
    n1: Values | None = None,
    n2: Values | None = None,
    variance: Values | None = None,
    ratio: Values | None = None,
    i2: Values | None = None,
    tau2: Values | None = None,
    null: Values = 0,
    alpha: Values = 0.05,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Plan the z test of the mean effect. Leave out one of `effect`, `k` and `power`.

    Given all three, and neither `n1` nor `variance`, it solves for the smallest group size `n1`.

    Parameters
    ----------
    effect : float or list of float, optional
        The true mean on the analysis scale, such as d or a log risk ratio. A solved effect lies
        above `null`, or below it for "less".
    k : int or list of int, optional
        The number of studies. A solved k is the smallest that reaches `power`.
    power : float or list of float, optional
        The target, as a fraction.
    n1, n2 : float or list of float, optional
        The group sizes of a typical study of a standardized mean difference. `n2` defaults to `n1`.
    variance : float or list of float, optional
        The sampling variance of a typical study, for any measure. It wins over `n1` and `n2`.
    ratio, i2, tau2 : float or list of float
        Exactly one: τ² over the sampling variance, I² as a percentage, or τ². A value of 0 gives
        the fixed-effect model.
    null : float or list of float, default 0
        The mean under the null hypothesis, on the analysis scale.
    alpha : float or list of float, default 0.05
        The significance level.
    alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
        Two-sided power counts both tails.

    Returns
    -------
    DataFrame
        A row per scenario: `power`, `target_power`, `k`, `n1`, `n2`, `n`, `subjects`, `effect`,
        `null`, `variance`, `tau2`, `ratio`, `i2`, `alpha`, `alternative`.

    See Also
    --------
    precision : Plan the width of the interval instead.

    References
    ----------
    Hedges and Pigott (2001); Borenstein et al. (2021), chapter 34.

    Examples
    --------
    >>> plan = mp.power.mean_effect(effect=0.3, power=0.9, n1=25, n2=25, i2=[0, 50])
    >>> plan[["i2", "k", "subjects", "power"]].round(4)
         i2   k  subjects   power
    0   0.0  10     500.0  0.9155
    1  50.0  19     950.0  0.9016
    """
    plan = Scenarios.of(
        {"effect": effect, "k": k, "power": power, "n1": n1, "n2": n2, "variance": variance}
        | {"ratio": ratio, "i2": i2, "tau2": tau2, "null": null, "alpha": alpha}
    )
    return solve.mean_effect(plan, alternative)


@checking_keywords
def heterogeneity(
    *,
    k: Values | None = None,
    power: Values | None = None,
    ratio: Values | None = None,
    i2: Values | None = None,
    model: str = "random",
    alpha: Values = 0.05,
) -> pd.DataFrame:
    """Plan Cochran's Q test. Leave out one of `k`, `power` and the heterogeneity.

    Parameters
    ----------
    k, power, alpha
        As in `mean_effect`; `k` is at least 2.
    ratio, i2 : float or list of float, optional
        At most one: τ² over the sampling variance, or I² as a percentage.
    model : {'random', 'fixed'}, default 'random'
        Whether the true effects are drawn from a normal distribution, or are fixed but unequal.

    Returns
    -------
    DataFrame
        A row per scenario: `power`, `target_power`, `k`, `ratio`, `i2`, `alpha`, `model`.

    See Also
    --------
    subgroups : Plan the test of a difference between subgroups.

    References
    ----------
    Hedges and Pigott (2001); Borenstein et al. (2021), chapter 34.

    Examples
    --------
    >>> mp.power.heterogeneity(k=[6, 26], i2=50)[["k", "power"]].round(4)
        k   power
    0   6  0.3541
    1  26  0.8054
    """
    plan = Scenarios.of({"k": k, "power": power, "ratio": ratio, "i2": i2, "alpha": alpha})
    return solve.heterogeneity(plan, model)


@checking_keywords
def subgroups(
    *,
    effect: Values | None = None,
    k: Values | None = None,
    power: Values | None = None,
    k2: Values | None = None,
    groups: Values = 2,
    n1: Values | None = None,
    n2: Values | None = None,
    variance: Values | None = None,
    ratio: Values | None = None,
    i2: Values | None = None,
    tau2: Values | None = None,
    mean: Values = 0,
    alpha: Values = 0.05,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Plan the test of a difference between subgroups. Leave out one of `effect`, `k` and `power`.

    Parameters
    ----------
    effect : float or list of float, optional
        The first subgroup's true mean minus the second's, on the analysis scale. Any further
        subgroups are taken to lie midway between these two, which gives the lowest power.
    k : int or list of int, optional
        The number of studies in each subgroup, not in all.
    k2 : int or list of int, optional
        The number in the second of two subgroups, if it differs from `k`.
    groups : int or list of int, default 2
        The number of subgroups. A one-sided alternative needs 2.
    ratio, i2, tau2 : float or list of float
        Exactly one, as in `mean_effect`: the heterogeneity that is left within subgroups.
    mean : float or list of float, default 0
        The d of a typical study. It enters only the variance that `n1` and `n2` give.
    power, n1, n2, variance, alpha, alternative
        As in `mean_effect`.

    Returns
    -------
    DataFrame
        A row per scenario: `power`, `target_power`, `k`, `k2`, `groups`, `n1`, `n2`, `n`,
        `subjects` (of all subgroups), `effect`, `mean`, `variance`, `tau2`, `ratio`, `i2`,
        `alpha`, `alternative`.

    See Also
    --------
    mean_effect : Plan the test of the mean.

    References
    ----------
    Hedges and Pigott (2004).

    Examples
    --------
    >>> plan = mp.power.subgroups(effect=0.3, power=0.8, n1=25, i2=25, groups=[2, 3])
    >>> plan[["groups", "k", "power"]].round(3)
       groups   k  power
    0       2  19  0.808
    1       3  23  0.803
    """
    plan = Scenarios.of(
        {"effect": effect, "k": k, "power": power, "k2": k2, "groups": groups}
        | {"n1": n1, "n2": n2, "variance": variance, "ratio": ratio, "i2": i2, "tau2": tau2}
        | {"mean": mean, "alpha": alpha}
    )
    return solve.subgroups(plan, alternative)


@checking_keywords
def precision(
    *,
    width: Values | None = None,
    k: Values | None = None,
    effect: Values = 0,
    n1: Values | None = None,
    n2: Values | None = None,
    variance: Values | None = None,
    ratio: Values | None = None,
    i2: Values | None = None,
    tau2: Values | None = None,
    level: Values = 0.95,
) -> pd.DataFrame:
    """Plan the width of the mean's confidence interval. Leave out `width` or `k`.

    Parameters
    ----------
    width : float or list of float, optional
        The upper limit minus the lower, on the analysis scale.
    effect : float or list of float, default 0
        The true d. It enters only the variance that `n1` and `n2` give.
    level : float or list of float, default 0.95
        The coverage of the interval.
    k, n1, n2, variance, ratio, i2, tau2
        As in `mean_effect`.

    Returns
    -------
    DataFrame
        A row per scenario: `width`, `target_width`, `k`, `n1`, `n2`, `n`, `subjects`, `effect`,
        `se`, `variance`, `tau2`, `ratio`, `i2`, `level`.

    See Also
    --------
    mean_effect : Plan the test of the mean.

    References
    ----------
    Borenstein et al. (2021), chapter 34.

    Examples
    --------
    >>> mp.power.precision(width=0.3, n1=25, i2=50)[["k", "width"]].round(3)
        k  width
    0  28  0.296
    """
    plan = Scenarios.of(
        {"width": width, "k": k, "effect": effect, "n1": n1, "n2": n2, "variance": variance}
        | {"ratio": ratio, "i2": i2, "tau2": tau2, "level": level}
    )
    return solve.precision(plan)


@checking_keywords
def plot(
    frame: pd.DataFrame,
    *,
    x: str | None = None,
    y: str | None = None,
    title: str | None = None,
    color: str | Sequence[str] | None = None,
    ax: "Axes | Figure | None" = None,
) -> "Axes":
    """Draw the result of any function of this module, with a line for each further input.

    Parameters
    ----------
    frame : DataFrame
        The scenarios.
    x : str, optional
        The column along the bottom. By default, the input with the most values.
    y : str, optional
        The column up the side. By default, what was solved for.
    title : str, optional
        The text above the plot.
    color : str or list of str, optional
        A matplotlib colour, or one for each line.
    ax : Axes or Figure, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    mean_effect, heterogeneity, subgroups, precision

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plan = mp.power.mean_effect(effect=[0.2, 0.3], k=range(1, 26), n1=25, ratio=0)
    >>> mp.power.plot(plan, ax=Figure()).get_ylabel()
    'Power'
    """
    from metapandas._plots.power import plot as draw

    return draw(frame, x=x, y=y, title=title, color=color, ax=ax)

"""The Bayesian random-effects model."""

from collections.abc import Sequence
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._frames.reporting_scale import rescale
from metapandas._frames.tidy import Columns
from metapandas._measures.table import rows_where
from metapandas._models.base import NO_STUDIES
from metapandas._models.bayes import LARGEST_TAU, Distribution, Priors, posterior
from metapandas._numerics.arrays import Floats, missing, status_of
from metapandas._options import ModelOptions, Options
from metapandas._verbs.verb import verb

TauPrior = float | Distribution
MeanPrior = Sequence[float] | Distribution | None


@verb("analysis", uses={"level", "errors"})
def bayes(
    frame: pd.DataFrame,
    /,
    tau_prior: TauPrior,
    mean_prior: MeanPrior = None,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Fit the normal random-effects model by Bayes' rule, with the uncertainty of τ included.

    The posterior is integrated, not sampled, so the same input gives the same output. Of the
    shared options only `level` and `errors` have a bearing.

    Parameters
    ----------
    tau_prior : float or frozen scipy.stats distribution
        The prior of τ, on the analysis scale. A number is the scale of a half-normal.
    mean_prior : (float, float) or frozen scipy.stats.norm, optional
        The centre and SD of a normal prior of the mean, on the analysis scale. By default the
        prior is flat.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `parameter` (mean, tau, new_study): `measure`, `k`; the posterior median
        `estimate` with the central credible interval `ci_low`, `ci_high`, on the reporting
        scale except for τ; `probability_positive`, that of an effect above 0 (a ratio above
        1); `status`.

    See Also
    --------
    pool : The same model with τ² fixed at its estimate.

    References
    ----------
    Gelman et al. (2013), section 5.4; Röver (2020).

    Examples
    --------
    >>> posterior = mp.load("book_counts").meta.effects("OR").meta.bayes(tau_prior=0.5)
    >>> posterior[["parameter", "estimate", "ci_low", "ci_high"]].round(3)
       parameter  estimate  ci_low  ci_high
    0       mean     0.549   0.347    0.946
    1        tau     0.378   0.051    0.860
    2  new_study     0.542   0.202    1.675
    """
    options = Options.parse(keywords)
    with np.errstate(all="ignore"):
        priors = Priors(_read_tau_prior(tau_prior), _read_mean_prior(mean_prior))
    analyses = prepare(frame, by, options)
    studies, measure = analyses.studies, analyses.measure
    found = posterior(studies, priors, options.get("level"))
    never_negative = rows_where(measure, lambda m: m.null is None and m.bounds[0] == 0)
    positive = np.where(never_negative, np.nan, found.positive)
    with np.errstate(all="ignore"):
        weight = 1 / (studies.variance + studies.broadcast(found.tau[0]) ** 2)
        variance, n = 1 / studies.sum(weight), studies.harmonic_n(weight)
    mean, new = (
        rescale(measure, q, variance, to_reported=True, n=n) for q in (found.mean, found.new_study)
    )
    rows = {
        "mean": _row(analyses, mean, positive[0]),
        "tau": _row(analyses, found.tau, missing(len(studies))),
        "new_study": _row(analyses, new, positive[1]),
    }
    return analyses.groups.named_rows("parameter", rows)


def _row(analyses: Analyses, quantiles: Floats, positive: Floats) -> Columns:
    k, failed = analyses.studies.k, np.isnan(quantiles[0])
    return {
        "measure": analyses.measure,
        "k": k,
        **dict(zip(("estimate", "ci_low", "ci_high"), quantiles, strict=True)),
        "probability_positive": positive,
        "status": status_of(
            len(k), (k == 0, NO_STUDIES), (failed, "the integration over tau did not converge")
        ),
    }


def _read_tau_prior(prior: Any) -> Distribution:
    from scipy import stats

    if not _is_frozen(prior):
        wanted = (
            "the positive scale of a half-normal prior, such as 0.5, or a frozen continuous "
            "distribution, such as scipy.stats.halfcauchy(scale=0.5)"
        )
        prior = stats.halfnorm(scale=number("tau_prior", prior, lambda x: x > 0, wanted))
    least = np.asarray(prior.support()[0])
    if least.ndim or np.isnan(least):
        raise MetaError("tau_prior must be one distribution with valid parameters; check them.")
    if least < 0:
        raise MetaError(
            "tau_prior gives weight to a negative tau. Use a distribution from 0 upwards, such as "
            "scipy.stats.halfnorm, halfcauchy, lognorm or uniform."
        )
    if prior.sf(LARGEST_TAU) > 1e-10:
        raise MetaError(
            f"tau_prior gives weight to a tau above {LARGEST_TAU:g}, too far out to integrate. "
            "Use a lighter tail, such as that of scipy.stats.halfcauchy."
        )
    return cast(Distribution, prior)


def _read_mean_prior(prior: Any) -> tuple[float, float] | None:
    if prior is None:
        return None
    if _is_frozen(prior) and prior.dist.name == "norm":
        prior = prior.mean(), prior.std()
    if not isinstance(prior, tuple | list | np.ndarray) or np.array(prior, object).shape != (2,):
        raise MetaError(
            "mean_prior must be the centre and SD of a normal prior on the analysis scale, such "
            "as (0, 1) or scipy.stats.norm(0, 1), or None for a flat prior."
        )
    return (
        number("The centre of mean_prior", prior[0], lambda _: True, "a finite number"),
        number("The SD of mean_prior", prior[1], lambda x: 1e-99 < x < 1e99, "from 1e-99 to 1e99"),
    )


def _is_frozen(prior: Any) -> bool:
    from scipy import stats

    return isinstance(getattr(prior, "dist", None), stats.rv_continuous)

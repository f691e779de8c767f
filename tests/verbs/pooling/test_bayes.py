import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.interpolate import CubicSpline

import metapandas as mp

QUANTILES = ["estimate", "ci_low", "ci_high"]
SHARES = [0.5, 0.025, 0.975]
# The eight schools of Rubin (1981), in tens of points.
SCHOOLS = pd.DataFrame(
    {
        "effect": [2.8, 0.8, -0.3, 0.7, -0.1, 0.1, 1.8, 1.2],
        "se": [1.5, 1.0, 1.6, 1.1, 0.9, 1.1, 1.0, 1.8],
    }
)


def joint_on_a_grid(studies, tau_prior, mean_prior, mean, tau):
    """Prior times likelihood over both parameters, with nothing integrated by algebra."""
    log_joint = tau_prior.logpdf(tau) + (0 if mean_prior is None else mean_prior.logpdf(mean))
    for effect, se in zip(studies["effect"], studies["se"], strict=True):
        sd = np.hypot(se, tau)
        log_joint = log_joint - ((effect - mean) / sd) ** 2 / 2 - np.log(sd)
    return np.exp(log_joint - log_joint.max())


def below(x, density, points):
    area = CubicSpline(x, density).antiderivative()
    return area(points) / area(x[-1])


@pytest.mark.parametrize(
    ("studies", "tau_prior", "mean_prior", "most"),
    [
        (SCHOOLS, stats.halfnorm(scale=0.5), None, 4),
        (SCHOOLS, stats.uniform(0.2, 2), stats.norm(-1, 0.5), 2.2),
        (SCHOOLS.head(2), stats.halfnorm(scale=1), stats.norm(0, 2), 7),
        (SCHOOLS.assign(effect=3 * SCHOOLS["effect"]), stats.halfnorm(scale=0.2), None, 2),
    ],
)
def test_against_brute_force(studies, tau_prior, mean_prior, most):
    result = studies.meta.bayes(tau_prior, mean_prior)
    of_mean, of_tau, of_new = result[QUANTILES].to_numpy()
    mean = np.linspace(-12, 12, 1601)
    tau = np.linspace(tau_prior.support()[0] + 1e-12, most - 1e-12, 401)
    joint = joint_on_a_grid(studies, tau_prior, mean_prior, mean[:, None], tau)
    expected = [*SHARES, 1 - result["probability_positive"][0]]
    assert below(mean, integrate.simpson(joint, x=tau), [*of_mean, 0]) == pytest.approx(
        expected, abs=1e-6
    )
    assert below(tau, joint.sum(axis=0), of_tau) == pytest.approx(SHARES, abs=1e-6)

    # A new study is mean + tau * z: below a point when the mean is below point - tau * z.
    z, weight = np.polynomial.hermite_e.hermegauss(120)
    points = np.array([*of_new, 0])[:, None]
    given_tau = [
        below(mean, column, np.clip(points - value * z, -12, 12)) @ weight * column.sum()
        for value, column in zip(tau, joint.T, strict=True)
    ]
    shares = integrate.simpson(given_tau, x=tau, axis=0) / weight.sum()
    shares /= integrate.simpson(joint.sum(axis=0), x=tau)
    assert shares == pytest.approx([*SHARES, 1 - result["probability_positive"][2]], abs=1e-6)


@pytest.mark.parametrize(
    "prior",
    [
        stats.halfcauchy(scale=0.5),
        stats.lognorm(1e-4, scale=3),
        stats.gamma(0.3),
        stats.uniform(1, 2),
        stats.halfnorm(scale=1e-9),
        stats.triang(0.3, scale=4),
    ],
)
def test_one_study_leaves_the_prior_of_tau_unchanged(prior):
    mean, tau, _ = SCHOOLS.head(1).meta.bayes(prior)[QUANTILES].to_numpy()
    assert tau == pytest.approx(prior.ppf(SHARES), rel=1e-6, abs=0)
    assert mean[0] == pytest.approx(2.8)


def test_the_sharp_posterior_of_many_studies():
    """With equal variances and a flat prior, the density of tau needs only the sum of squares."""
    k = 5000
    effect = np.random.default_rng(0).normal(0, 0.5, k)
    result = pd.DataFrame({"effect": effect, "se": 0.3}).meta.bayes(stats.uniform(0, 100))
    tau = np.linspace(0.3, 0.5, 2001)
    log_density = -(k - 1) / 2 * np.log(0.09 + tau**2) - k * effect.var() / (0.09 + tau**2) / 2
    found = below(tau, np.exp(log_density - log_density.max()), result.loc[1, QUANTILES].tolist())
    assert found == pytest.approx(SHARES, abs=1e-7)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter(unit):
    scaled = (SCHOOLS * unit).meta.bayes(0.5 * unit, (unit, 2 * unit))[QUANTILES] / unit
    assert scaled.to_numpy() == pytest.approx(SCHOOLS.meta.bayes(0.5, (1, 2))[QUANTILES].to_numpy())


def test_a_failed_integration_gives_no_number():
    result = SCHOOLS.meta.bayes(stats.beta(1, 0.1))
    assert result["estimate"].isna().all()
    assert set(result["status"]) == {"the integration over tau did not converge"}


def test_scales_and_level():
    logs = SCHOOLS.meta.bayes(0.5)[QUANTILES].to_numpy()
    ratios = SCHOOLS.assign(measure="OR").meta.bayes(0.5)[QUANTILES].to_numpy()
    assert ratios == pytest.approx(np.array([np.exp(logs[0]), logs[1], np.exp(logs[2])]))
    assert SCHOOLS.assign(measure="proportion").meta.bayes(1)["probability_positive"].isna().all()
    nearly_fixed = SCHOOLS.meta.bayes(1e-7, level=0.8).loc[0, QUANTILES]
    fixed = SCHOOLS.meta.pool(level=0.8).loc[0, QUANTILES]
    assert nearly_fixed.tolist() == pytest.approx(fixed.tolist())


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ((0,), "positive scale"),
        (("flat",), "positive scale"),
        ((stats.halfnorm,), "frozen"),
        ((stats.poisson(1),), "continuous"),
        ((stats.norm(0, 1),), "negative tau"),
        ((stats.halfnorm(scale=-1),), "valid parameters"),
        ((stats.halfnorm(scale=[1, 2]),), "one distribution"),
        ((stats.invgamma(0.001),), "too far out"),
        ((0.5, 1), "centre and SD"),
        ((0.5, stats.t(3)), "centre and SD"),
        ((0.5, (0, 0)), "SD of mean_prior"),
    ],
)
def test_wrong_priors(priors, message):
    with pytest.raises(mp.MetaError, match=message):
        SCHOOLS.meta.bayes(*priors)


@pytest.mark.parametrize("mean_prior", [None, (0.5, 1)])
def test_a_batch_of_any_sizes_equals_separate_calls(mean_prior):
    rng = np.random.default_rng(0)
    key = np.repeat(np.arange(60), rng.integers(1, 12, 60))
    frame = pd.DataFrame({"key": key, "effect": rng.normal(size=len(key)), "se": 0.1 + key / 50})
    prior, values = stats.halfcauchy(scale=0.5), [*QUANTILES, "probability_positive"]
    together = frame.meta.bayes(prior, mean_prior, by="key").set_index("key")[values]
    for one in (0, 17, 49, 50, 59):
        alone = frame[key == one].meta.bayes(prior, mean_prior)[values]
        np.testing.assert_allclose(together.loc[one], alone, rtol=1e-7)

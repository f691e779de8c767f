"""PET, PEESE, the selection model and the fail-safe numbers, each from its definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import metapandas as mp
from tests.verbs.sensitivity.samples import bcg, simulated


def adjusted(frame, name, **options):
    return frame.meta.bias_adjusted(**options).set_index("adjustment").loc[name]


@pytest.mark.parametrize(("name", "column"), [("pet", "se"), ("peese", "variance")])
def test_precision_effect_estimates(name, column):
    d = bcg()
    (_, intercept), covariance = np.polyfit(d[column], d.effect, 1, w=1 / d.se, cov=True)
    low = intercept - stats.t.ppf(0.95, 11) * np.sqrt(covariance[1, 1])
    found = adjusted(d, name, level=0.9)
    assert [found.effect, found.ci_low] == pytest.approx([intercept, np.exp(low)], rel=1e-8)


def selection_loss(point, y, v):
    mean, log_omega, tau2 = (*point, 0)[:3]
    sd, cut = np.sqrt(v + abs(tau2)), special.ndtri(0.975) * np.sqrt(v)
    published = special.ndtr((mean - cut) / sd) + np.exp(log_omega) * special.ndtr(
        (cut - mean) / sd
    )
    return np.sum(((y - mean) / sd) ** 2 / 2 + np.log(sd * published) - log_omega * (y < cut))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("model", "start"), [("random", [0, 0, 0.1]), ("fixed", [0, 0])])
def test_selection_model_against_a_general_optimiser(seed, model, start):
    frame = simulated([25], seed)
    data = frame.effect.to_numpy(), frame.variance.to_numpy()
    tight = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 5000, "maxiter": 5000}
    best = optimize.minimize(selection_loss, start, data, "Nelder-Mead", options=tight).x
    best[2:] = abs(best[2:])
    best = best if best[2:].sum() > 1e-7 else best[:2]
    steps = 1e-5 * np.eye(len(best))

    def bend(a, b):
        corners = [(i * j, best + i * a + j * b) for i in (1, -1) for j in (1, -1)]
        return sum(sign * selection_loss(point, *data) for sign, point in corners) / 4e-10

    variance = np.linalg.inv([[bend(a, b) for a in steps] for b in steps])[0, 0]
    found = adjusted(frame, "selection", model=model)
    assert found.effect == pytest.approx(best[0], abs=1e-6)
    assert found.variance == pytest.approx(variance, rel=1e-3)


@pytest.mark.parametrize("factor", [-1, 1e-6, 1e6])
def test_adjustments_follow_the_sign_and_the_units(factor):
    frame = simulated([25])
    scaled = frame.assign(effect=factor * frame.effect, variance=factor**2 * frame.variance)
    one, other = frame.meta.bias_adjusted(), scaled.meta.bias_adjusted()
    np.testing.assert_allclose(other["effect"] / factor, one["effect"], rtol=1e-7)
    np.testing.assert_allclose(other["p_value"], one["p_value"], rtol=1e-6)


@pytest.mark.parametrize("effect", [0.01, 10])
def test_selection_needs_studies_on_both_sides_of_the_step(effect):
    found = adjusted(simulated([12]).assign(effect=effect), "selection")
    assert found.status == "needs both significant and other studies"
    assert np.isnan(found.estimate)


def test_nothing_imputed_keeps_the_mantel_haenszel_estimate():
    table = bcg().meta.bias_adjusted(model="fixed", method="MH", side="left")
    expected = bcg().meta.pool(model="fixed", method="MH")["effect"][0]
    assert table["effect"][:2].tolist() == [expected] * 2


def test_each_fail_safe_number_is_the_first_that_undoes_the_result():
    d = bcg()
    numbers = d.meta.fail_safe(0.9).set_index("method")["fail_safe_n"]
    weight, added = 1 / d.variance, np.arange(5000)
    pull = (weight * d.effect).sum()
    undone = {
        "rosenthal": stats.norm.cdf((d.effect / d.se).sum() / np.sqrt(13 + added)) >= 0.05,
        "orwin": np.exp(pull / weight.sum() * 13 / (13 + added)) >= 0.9,
        "rosenberg": stats.norm.cdf(pull / np.sqrt(weight.sum() + added * weight.mean())) >= 0.025,
    }
    assert numbers.to_dict() == {name: reached.argmax() for name, reached in undone.items()}


def test_fail_safe_is_zero_without_a_result_to_undo():
    frame = pd.DataFrame({"effect": [0.1, -0.05], "se": 1.0})
    assert frame.meta.fail_safe(0.5)["fail_safe_n"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(("target", "reason"), [(None, "needs a target"), (1.1, "opposite sides")])
def test_orwin_without_a_reachable_target(target, reason):
    orwin = bcg().meta.fail_safe(target).iloc[1]
    assert reason in orwin.status
    assert np.isnan(orwin.fail_safe_n)


@pytest.mark.parametrize("target", [1, 0, -0.1, "small"])
def test_impossible_targets(target):
    with pytest.raises(mp.MetaError, match="target"):
        bcg().meta.fail_safe(target)

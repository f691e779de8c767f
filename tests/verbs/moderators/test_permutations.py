from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

SHUFFLES = 4000


def near(exact):
    return pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / SHUFFLES))


def share_as_extreme(arrangements, formula):
    """The exact p-value, when the first arrangement is the observed one."""
    every = pd.concat(arrangements, keys=range(len(arrangements)), names=["set", "row"])
    t = every.meta.regress(formula, by="set").groupby("set")["statistic"].last().abs()
    return (t >= t[0] - 1e-9).mean()


def test_the_p_value_approaches_that_of_all_permutations(studies):
    five = studies.head(5)
    exact = share_as_extreme([five.assign(dose=x) for x in permutations(five["dose"])], "dose")
    model = five.meta.fit("dose", permutations=SHUFFLES, seed=1)
    intercept, slope = model.coefficients["permutation_p_value"]
    assert np.isnan(intercept)
    assert slope == near(exact)
    assert model.anova["permutation_p_value"][0] == slope


def test_a_plain_mean_is_tested_by_random_signs(studies):
    seven = studies.head(7)
    flipped = [
        seven.assign(effect=seven["effect"] * x) for x in np.array([*product([1, -1], repeat=7)])
    ]
    table = seven.meta.regress("1", permutations=SHUFFLES, seed=1)
    assert table["permutation_p_value"][0] == near(share_as_extreme(flipped, "1"))


def test_a_seed_repeats_the_result(studies):
    first, again, other = (
        studies.meta.regress("year", permutations=200, seed=n) for n in (1, 1, 2)
    )
    assert_frame_equal(first, again)
    assert not first.equals(other)


def test_the_p_value_is_never_zero(studies):
    studies["effect"] += 10 * studies["dose"]
    assert studies.meta.regress("dose", permutations=99, seed=1)["permutation_p_value"][1] == 0.01

import numpy as np
import pytest

from metapandas._numerics.arrays import stable_order


@pytest.mark.parametrize("bits", [0, 1, 15, 16, 17, 32, 33, 62])
@pytest.mark.parametrize("size", [0, 1, 2000])
def test_codes_of_any_width_are_sorted_with_ties_in_their_order(bits, size):
    rng = np.random.default_rng(bits)
    codes = rng.choice([*rng.integers(0, 2**bits, 100), 2**bits, 0], size)
    assert stable_order(codes).tolist() == sorted(range(size), key=codes.__getitem__)

"""Input that is unusual but right: few studies, any dtype, any index."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metapandas as mp
from metapandas._models.univariate.tau2 import ESTIMATORS
from tests.tables import in_roles

TWO = pd.DataFrame({"effect": [0.2, 1.0], "variance": [0.04, 0.12]})


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_no_studies(estimator):
    pooled = TWO[:0].meta.pool(tau2=estimator)
    assert pooled["k"].tolist() == [0, 0]
    assert pooled["status"].tolist() == ["no usable studies"] * 2
    assert pooled[["estimate", "se", "tau2", "q"]].isna().all(axis=None)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("test", ["z", "t", "knha", "knha_floor"])
def test_one_study_is_its_own_summary(estimator, test):
    pooled = TWO[:1].meta.pool(tau2=estimator, test=test)
    np.testing.assert_allclose(pooled["ci_high"], 0.2 + stats.norm.ppf(0.975) * 0.2)
    assert pooled["tau2"].tolist() == [0, 0]
    assert pooled[["i2", "pi_low", "df"]].isna().all(axis=None)
    assert pooled["status"].tolist() == ["ok", "ok"]


@pytest.mark.parametrize("estimator", ["REML", "DL", "PM", "HE"])
def test_two_studies_have_a_closed_form(estimator):
    row = TWO.meta.heterogeneity(tau2=estimator).iloc[0]
    assert row["tau2"] == pytest.approx((0.8**2 - 0.16) / 2)
    assert row["tau2_high"] == pytest.approx((0.8**2 / stats.chi2.ppf(0.025, 1) - 0.16) / 2)
    assert TWO.meta.pool(tau2=estimator)["pi_low"].isna().all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_identical_studies_have_no_heterogeneity(estimator):
    row = pd.DataFrame({"effect": 0.5, "se": [0.1, 0.2, 0.3]}).meta.heterogeneity(tau2=estimator)
    np.testing.assert_allclose(row[["tau2", "tau2_low", "tau2_high", "i2"]], 0, atol=1e-20)


def test_a_tiny_p_value_is_not_zero():
    pooled = pd.DataFrame({"effect": [37.0], "se": [1.0]}).meta.pool()
    np.testing.assert_allclose(pooled["p_value"], 2 * stats.norm.sf(37), rtol=1e-10)


@pytest.mark.parametrize(
    "dtype",
    [
        "Int64",
        "Float64",
        "int32[pyarrow]",
        "object",
        "str",
        "int16",
        "uint16",
        "float32",
        "category",
    ],
)
@pytest.mark.parametrize(
    ("measure", "method"), [("OR", "MH"), ("RR", "MH"), ("RD", "MH"), ("OR", "Peto")]
)
def test_dtypes_do_not_matter(dtype, measure, method):
    """Products of these counts overflow 16 and 32 bits."""
    table = in_roles("bcg").query("n1 < 30000")
    cast = table.astype(dict.fromkeys(["events1", "n1", "events2", "n2"], dtype))
    ours, plain = (t.meta.effects(measure).meta.pool(method=method) for t in (cast, table))
    pd.testing.assert_frame_equal(ours, plain, check_exact=True)


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_missing_values_of_nullable_columns(backend):
    table = mp.load("book_counts").assign(events1=[np.nan, 8, 14, 25, 8, 16])
    with pytest.warns(mp.MetaWarning, match="events1 is missing"):
        studies = table.convert_dtypes(dtype_backend=backend).meta.effects("OR")
    pooled = studies.convert_dtypes(dtype_backend=backend).meta.pool()
    pd.testing.assert_frame_equal(pooled, table[1:].meta.effects("OR").meta.pool())


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7] * 6),
        pd.Index(list("fedcba")),
        pd.MultiIndex.from_product([[1, 1], list("abc")]),
    ],
    ids=["duplicate", "text", "multi"],
)
def test_any_index_is_kept(index):
    table = mp.load("book_means").drop(columns="study")
    ours, plain = (t.meta.effects("g").meta.studies() for t in (table.set_axis(index), table))
    pd.testing.assert_frame_equal(ours, plain.set_axis(index))
    pd.testing.assert_frame_equal(ours.meta.pool(), plain.meta.pool())

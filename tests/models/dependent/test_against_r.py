"""Agreement with metafor and clubSandwich on a made-up review. See reference.R."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metapandas as mp

HERE = Path(__file__).parent


@pytest.mark.parametrize("method", ["REML", "ML"])
@pytest.mark.parametrize("r", [0, 0.6])
def test_four_level_model(method, r):
    effects = pd.read_csv(HERE / "review.csv")
    options = {"random": "lab/study/outcome", "tau2": method}
    with pytest.warns(mp.MetaWarning, match="under 4 degrees"):
        robust = effects.meta.fit("dose + design", cluster="lab", r=r, **options)
    table = robust.coefficients
    tests = pd.concat([robust.anova[:1], robust.test("design")])
    found = {
        "variance": robust.components["variance"],
        "estimate": table["estimate"],
        "criteria": robust.summary.loc[0, ["loglik", "aic", "bic"]],
        "standardized": robust.residuals["standardized"][:3],
        "robust_se": table["se"],
        "robust_df": table["df"],
        "robust_p": table["p_value"],
        "f": tests["f"],
        "df2": tests["df2"],
        "f_p": tests["p_value"],
    }
    if r == 0:
        model = effects.meta.fit("dose + design", **options)
        found |= {"se": model.coefficients["se"], "q": model.anova["q"][:2]}
    reference = pd.read_csv(HERE / "reference.csv")
    reference = reference[(reference["method"] == method) & (reference["r"] == r)]
    for name, values in found.items():
        expected = reference.loc[reference["name"] == name, "value"]
        # R's optimiser stops about 1e-6 from the maximum, and never reaches a variance of 0.
        assert_allclose(values.astype(float), expected, rtol=2e-5, atol=1e-7, err_msg=name)

"""What the further verbs share with every other."""

import pandas as pd
import pytest

import metapandas as mp

pytestmark = pytest.mark.parametrize(
    ("verb", "given"), [("combine_p", {}), ("psychometric", {}), ("bayes", {"tau_prior": 0.2})]
)


@pytest.fixture
def studies():
    frame = mp.load("work_sample").meta.roles(reliability_y="criterion_reliability")
    return frame.meta.effects("r").assign(site=list("babaca")).set_axis([7] * 6)


def test_by_equals_a_loop(studies, verb, given):
    before = studies.copy()
    together = getattr(studies.meta, verb)(by="site", **given)
    apart = [getattr(part.meta, verb)(**given) for _, part in studies.groupby("site")]
    pd.testing.assert_frame_equal(together.iloc[:, 1:], pd.concat(apart, ignore_index=True))
    pd.testing.assert_frame_equal(studies, before)


def test_no_studies(studies, verb, given):
    full, empty = (getattr(rows.meta, verb)(**given) for rows in (studies, studies.head(0)))
    assert empty.dtypes.equals(full.dtypes)
    assert set(empty["status"]) == {"no usable studies"}
    no_groups = getattr(studies.head(0).meta, verb)(by="site", **given)
    pd.testing.assert_frame_equal(no_groups.iloc[:, 1:], full.head(0))


def test_an_option_without_effect_is_named(studies, verb, given):
    with pytest.warns(mp.MetaWarning, match="no use for test='knha'"):
        getattr(studies.meta, verb)(test="knha", **given)

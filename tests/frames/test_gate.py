"""Every analysis passes the same checks of its input."""

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

RNG = np.random.default_rng(5)
SE = np.linspace(0.05, 0.6, 16)
READY = pd.DataFrame(
    {"study": [f"S{i}" for i in range(16)], "effect": 1.5 * SE + RNG.normal(0, 0.05, 16), "se": SE}
).assign(design=["trial", "cohort"] * 8)
CALLS = {
    "pool": (),
    "studies": (),
    "heterogeneity": (),
    "subgroups": ("design",),
    "anova": ("design",),
    "contrasts": ("design",),
    "regress": ("design",),
    "leave_one_out": (),
    "cumulative": (),
    "influence": (),
    "bias_tests": (),
    "bias_adjusted": (),
    "fail_safe": (),
    "trim_and_fill": (),
    "true_effects": (0,),
    "bayes": (0.5,),
    "combine_p": (),
}


def run(frame, verb):
    return getattr(frame.meta, verb)(*CALLS[verb])


@pytest.mark.parametrize("verb", CALLS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(study=["A", "A", *f["study"][2:]]), r"several rows .*\(A\).*cluster="),
        (lambda f: f.assign(study=["A", "a ", *f["study"][2:]]), "'A' and 'a '"),
        (lambda f: f.assign(direction=[-1] + [1] * 15), "direction is not applied .*: S0"),
        (lambda f: f.assign(icc=0.1, cluster_size=9), "icc is not applied"),
        (lambda f: f.assign(measure="Pain scale"), "taken as generic"),
    ],
)
def test_every_analysis_warns(verb, change, message):
    with pytest.warns(mp.MetaWarning, match=message) as caught:
        run(change(READY), verb)
    assert len(caught) == 1


def test_a_model_of_the_dependence_needs_no_warning():
    repeated = READY.assign(study=np.arange(16) // 2)
    assert repeated.meta.pool(random="study")["status"].eq("ok").all()
    with pytest.warns(mp.MetaWarning, match="several rows"):
        repeated.assign(row=range(16)).meta.pool(cluster="row")


def test_a_row_without_a_label_is_named_by_its_index():
    with pytest.warns(mp.MetaWarning, match=r"study is missing \(row 0\)"):
        READY.assign(study=READY["study"][1:]).meta.pool(cluster="study")


@pytest.mark.parametrize("labels", [("trial", "Trial "), (1, "1")])
@pytest.mark.parametrize("call", [lambda f: f.meta.pool(by="design"), lambda f: run(f, "anova")])
def test_labels_that_look_alike(labels, call):
    with pytest.warns(mp.MetaWarning, match="count as different labels"):
        call(READY.assign(design=pd.Series(labels * 8, dtype=object)))


def test_imputed_rows_are_pooled_but_never_tested():
    filled = READY.meta.trim_and_fill()
    assert filled.meta.pool()["k"].eq(len(filled)).all()
    with pytest.warns(mp.MetaWarning, match="imputed by trim_and_fill"):
        pd.testing.assert_frame_equal(filled.meta.bias_tests(), READY.meta.bias_tests())
    with pytest.warns(mp.MetaWarning, match="as if observed"):
        filled.meta.heterogeneity()
    with pytest.warns(mp.MetaWarning, match="as if observed"):
        READY.meta.effects().meta.trim_and_fill().drop(columns="imputed").meta.heterogeneity()


def test_a_column_imputed_of_ones_own_means_nothing():
    pd.testing.assert_frame_equal(
        READY.assign(imputed=True).meta.bias_tests(), READY.meta.bias_tests()
    )


@pytest.mark.parametrize("events", [0, 30])
@pytest.mark.parametrize(
    ("measure", "advice"), [("proportion", "Pass"), ("proportion_log", r'effects\("proportion"\)')]
)
def test_an_estimate_made_of_corrections(events, measure, advice):
    studies = pd.DataFrame({"events": [events] * 4, "n": 30}).meta.effects(measure)
    with pytest.warns(mp.MetaWarning, match=f'Continuity corrections.*{advice}.*method="GLMM"'):
        studies.meta.pool()


def test_corrections_are_judged_where_they_are_used():
    sheet = pd.DataFrame({"events1": [0, 0, 1, 20, 30], "n1": 99, "events2": 9, "n2": 99})
    studies = sheet.assign(age=["young"] * 3 + ["old"] * 2).meta.effects("OR")
    assert studies.meta.pool()["status"].eq("ok").all()
    with pytest.warns(mp.MetaWarning, match="at a level of age"):
        studies.meta.subgroups("age")
    with pytest.warns(mp.MetaWarning, match=r"\(1 analysis, first where age = young\)"):
        studies.meta.pool(by="age")
    for exact in [{"method": "GLMM"}, {"method": "MH", "model": "fixed"}]:
        assert studies.meta.pool(by="age", **exact)["status"].eq("ok").all()


@pytest.mark.parametrize("verb", ["effects", "pool", "check"])
def test_columns_of_several_levels(verb):
    nested = READY.groupby("study")[["effect", "se"]].agg(["mean"])
    with pytest.raises(mp.MetaError, match=r"2 levels.*set_axis"):
        getattr(nested.meta, verb)()

"""Options, groups and refusals of models with random= or cluster=."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import metapandas as mp
from tests.models.dependent.simulated import review

PARTS = ["coefficients", "anova", "summary", "terms", "components", "residuals"]
MODELS = [{"random": "lab/study"}, {"cluster": "lab"}, {"cluster": "lab", "r": 0.5}]


@pytest.mark.parametrize(
    "options", [{}, {"tau2": "ML", "test": "t"}, {"test": "knha"}, {"preset": "metafor"}]
)
def test_a_level_per_effect_is_the_ordinary_model(effects, options):
    ordinary = effects.drop(columns="study").meta.fit("dose + design", **options)
    nested = effects.assign(study=effects["outcome"]).meta.fit(
        "dose + design", random="study", **options
    )
    for part in ["coefficients", "anova", "summary", "terms", "covariance"]:
        assert_frame_equal(getattr(nested, part), getattr(ordinary, part), rtol=1e-7)
    assert_allclose(nested.residuals.iloc[:, 1:], ordinary.residuals.iloc[:, 1:], rtol=1e-7)
    new = {"dose": 1, "design": "b"}
    assert_frame_equal(nested.predict(new), ordinary.predict(new), rtol=1e-7)


def test_cluster_alone_changes_only_the_inference(effects):
    effects = effects.drop(columns="study")
    ordinary, robust = effects.meta.fit("dose"), effects.meta.fit("dose", cluster="lab")
    for part in ["summary", "components", "residuals"]:
        assert_frame_equal(getattr(robust, part), getattr(ordinary, part), rtol=1e-10)


def test_r_alone_is_the_correlated_and_hierarchical_model(effects):
    implied = effects.meta.fit("dose", cluster="lab", r=0.6)
    spelled = effects.meta.regress("dose", random="lab/outcome", cluster="lab", r=0.6)
    assert_frame_equal(implied.coefficients, spelled)
    assert implied.components["level"].tolist() == ["lab", "effect"]


@pytest.mark.parametrize("options", MODELS)
def test_groups_are_fitted_as_if_alone(options):
    frames = {"x": review(1, labs=40), "y": review(2, labs=40).query("design != 'b'")}
    both = pd.concat(frames, names=["topic"]).sort_values("outcome", kind="stable")
    model = both.meta.fit("design", by="topic", **options)
    for topic, frame in frames.items():
        alone = frame.meta.fit("design", **options)
        pairs = [(getattr(model, part), getattr(alone, part)) for part in PARTS]
        for found, expected in [*pairs, [m.predict({"design": "c"}) for m in (model, alone)]]:
            own = found[found["topic"] == topic].drop(columns="topic").reset_index(drop=True)
            assert_frame_equal(own, expected, rtol=1e-8)
        names = alone.covariance.columns
        assert_allclose(model.covariance.loc[topic][names], alone.covariance, rtol=1e-8)


@pytest.mark.parametrize("options", MODELS)
@pytest.mark.parametrize("rows", [0, 70])
def test_parts_keep_their_columns_and_survive_pickling(effects, options, rows):
    before = effects.copy()
    model, ordinary = (
        effects[:rows].meta.fit("dose", **options),
        effects.assign(study=range(70)).meta.fit("dose"),
    )
    copy = pickle.loads(pickle.dumps(model))
    for part in PARTS:
        assert getattr(model, part).dtypes.equals(getattr(ordinary, part).dtypes)
        assert_frame_equal(getattr(copy, part), getattr(model, part))
    assert_frame_equal(effects, before)


def test_display_names_the_model(effects):
    model = effects.meta.fit(random="lab/study", cluster="lab", r=0.5)
    for shown in (repr(model), model._repr_html_()):
        assert "of lab/study, tau2=REML, r=0.5, CR2 errors clustered by lab" in shown
        assert "Components" in shown


def test_order_and_type_of_labels_do_not_matter(effects):
    options = {"random": "lab/study", "cluster": "lab", "r": 0.5}
    relabelled = effects.sample(frac=1, random_state=0).assign(
        lab=lambda f: "lab " + f["lab"].astype(str),
        study=lambda f: pd.Categorical(f["study"] + 10 * f.index.map(effects["lab"])),
    )
    found = relabelled.set_index("lab").meta.regress("dose", **options)
    assert_frame_equal(found, effects.meta.regress("dose", **options), rtol=1e-8)


def test_rows_without_a_label_are_left_out_with_a_warning(effects):
    gappy = effects.assign(lab=effects["lab"].where(effects.index > 1))
    with pytest.warns(mp.MetaWarning, match="Left out 2 of 70 rows: lab is missing"):
        found = gappy.meta.regress("dose", cluster="lab")
    assert_frame_equal(found, effects[2:].meta.regress("dose", cluster="lab"))


def test_collinear_moderator_is_dropped(effects):
    effects["twice"] = 2 * effects["dose"]
    with pytest.warns(mp.MetaWarning, match="Dropped twice"):
        model = effects.meta.fit("dose + twice + outcome", cluster="lab", r=0.5)
    expected = effects.meta.fit("dose + outcome", cluster="lab", r=0.5)
    for part in ["coefficients", "anova", "summary", "covariance"]:
        assert_frame_equal(getattr(model, part), getattr(expected, part))


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("lab == 1", {"random": "lab/outcome"}, "all the effects have the same lab"),
        ("lab >= 0", {"random": "outcome/lab"}, "each outcome has only one lab"),
        ("lab >= 0", {"formula": "C(lab)", "random": "lab/outcome"}, "moderators leave too little"),
        ("lab >= 0", {"formula": "C(lab)", "random": "lab", "tau2": "ML"}, "moderators leave"),
        ("lab >= 0", {"random": "lab/study", "cluster": "study"}, "cuts across the random level"),
        ("lab >= 0", {"random": "lab", "cluster": "outcome"}, "cuts across the random level"),
        ("lab < 2", {"cluster": "lab"}, "Too few clusters.*lab has 2"),
        ("lab < 4", {"formula": "dose + design", "cluster": "lab"}, "needs at least 5"),
        ("lab >= 0", {"cluster": "lab", "r": -0.5}, "cannot all correlate"),
        ("lab >= 0", {"cluster": "lab", "r": 1}, "below 1"),
        ("lab >= 0", {"cluster": "lab", "r": [0.1, 0.2]}, "one number"),
        ("lab >= 0", {"r": 0.5}, "needs cluster"),
        ("lab >= 0", {"random": "lab", "model": "fixed"}, "no random effects"),
        ("lab >= 0", {"random": "lab", "tau2": 0.1}, "REML or ML"),
        ("lab >= 0", {"random": "lab", "preset": "revman5"}, "'DL' of preset='revman5'"),
        ("lab >= 0", {"cluster": "lab", "permutations": 9}, "as if they were independent"),
        ("lab >= 0", {"random": "~ 1 | lab"}, "outermost inwards"),
        ("lab >= 0", {"random": ["lab", "study"]}, "outermost inwards"),
        ("lab >= 0", {"random": "lab/lab"}, "twice"),
        ("lab >= 0", {"random": "lab/studdy"}, "Did you mean 'study'"),
        ("lab >= 0", {"cluster": ["lab", "study"]}, "one column"),
        ("lab >= 0", {"cluster": "effect"}, "labels"),
    ],
)
def test_refusals(effects, query, options, message):
    with pytest.raises(mp.MetaError, match=message):
        effects.query(query).meta.fit(**options)


def test_r_is_refused_where_every_cluster_is_one_effect(effects):
    with pytest.raises(mp.MetaError, match=r"each outcome has only one effect.*Drop r"):
        effects.drop(columns="study").meta.fit(cluster="outcome", r=0.5)


def test_numbers_beyond_double_precision_are_refused(effects):
    with pytest.raises(mp.MetaError, match="extreme effects"):
        effects.assign(effect=effects["effect"] * 1e100).meta.fit(random="lab")


def test_one_failed_analysis_does_not_stop_the_others(effects):
    effects["few"] = effects["lab"] < 2
    with pytest.warns(mp.MetaWarning, match="No result for 1 analysis: too few clusters"):
        model = effects.meta.fit("dose", cluster="lab", r=0.5, by="few")
    for table in [*(getattr(model, part) for part in PARTS), model.predict({"dose": 1})]:
        failed = table[table["few"]].drop(columns="dose", errors="ignore")
        assert failed.select_dtypes("float").isna().all(axis=None)
    assert model.summary["status"].tolist() == ["ok", "too few clusters"]


def test_subgroup_of_one_cluster_gets_no_standard_error(effects):
    effects["lone"] = np.where(effects["lab"] == 3, "yes", "no")
    with pytest.warns(mp.MetaWarning, match=r"no robust standard error for lone\[T.yes\]"):
        model = effects.meta.fit("lone", cluster="lab")
    for table, column in [
        (model.coefficients, "p_value"),
        (model.predict({"lone": ["no", "yes"]}), "ci_low"),
        (pd.concat([model.test("Intercept"), model.terms]), "p_value"),
    ]:
        assert table[column].isna().tolist() == [False, True]
        assert table["status"].str.startswith("too few clusters").tolist() == [False, True]
    assert model.covariance.notna().to_numpy().tolist() == [[True, False], [False, False]]


def test_joint_test_without_denominator_df_is_missing(effects):
    effects["lab"] = np.minimum(effects["lab"], 6)
    with pytest.warns(mp.MetaWarning, match="Few clusters"):
        model = effects.meta.fit("dose + design + outcome + study", cluster="lab", model="fixed")
    assert model.anova.loc[0, ["q", "f", "df2", "p_value"]].isna().all()
    assert model.anova["status"][0].startswith("too few clusters")


def test_identical_effects_get_no_standard_error_of_zero(effects):
    with pytest.warns(mp.MetaWarning, match="no robust standard error"):
        table = effects.assign(effect=0.3).meta.regress("1", cluster="lab")
    assert table[["se", "p_value"]].isna().all(axis=None)


def test_cluster_says_that_it_sets_the_test(effects):
    with pytest.warns(mp.MetaWarning, match="test='knha' is not used"):
        table = effects.meta.regress("dose", cluster="lab", test="knha")
    assert_frame_equal(table, effects.meta.regress("dose", cluster="lab"))

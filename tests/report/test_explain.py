import re

import pandas as pd
import pytest

import metapandas as mp
from tests.tables import in_roles


def bcg(measure="RR", **options):
    return in_roles("bcg").meta.effects(measure, **options)


def ready_made(*effects, variance=0.04):
    return pd.DataFrame({"effect": effects, "variance": variance})


def test_the_figures_of_borenstein_chapter_50_come_in_its_order():
    text = mp.load("letter_knowledge").meta.effects("r").meta.explain(preset="borenstein")
    figures = [
        "16 studies",
        "random-effects model",
        "0.384 (95% CI 0.308 to 0.454)",
        "z = 9.24, p < 0.001",
        "prediction interval is 0.07 to 0.63",
        "τ = 0.149 on Fisher's z scale",
        "Q = 63.06 on 15 df",
        "I² is 76%",
        "Methods:",
    ]
    places = [text.index(figure) for figure in figures]
    assert places == sorted(places)


def test_knapp_hartung_and_shares_of_borenstein_chapter_50():
    studies = mp.load("letter_knowledge").meta.effects("r")
    text = studies.meta.explain(tau2="DL", test="knha", thresholds=0.3)
    assert "(95% CI 0.288 to 0.472)" in text
    assert "t = 7.98 on 15 df" in text
    assert re.search(r"above 0\.3 in 7\d% of comparable", text)


@pytest.mark.parametrize("effects", [(0.1, 0.1, 0.1), (0.0, 0.3, 0.5, -0.2), (-3, 0, 3, 9)])
def test_no_grade_for_i2_and_no_model_chosen_by_q(effects):
    text = ready_made(*effects).meta.explain()
    assert not re.search(r"\b(low|high|moderate|substantial|considerable|significant)\b", text)
    assert "The random-effects model was used" in text
    assert f"With only {len(effects)} studies" in text


def test_a_large_p_value_is_not_read_as_no_effect():
    text = ready_made(0.1, -0.1, 0.05).meta.explain()
    assert "do not establish that the mean effect differs from 0" in text
    assert "does not show that the effect is absent" in text
    assert "no proof that the studies share one effect" in text
    assert "An estimate of 0 does not show" in text


def test_the_verdict_follows_the_level_and_the_alternative():
    study = ready_made(0.36)  # z = 1.8, so p is 0.072 on two sides and 0.036 on one.
    assert "do not establish" in study.meta.explain()
    assert "There is evidence" in study.meta.explain(level=0.9)
    assert "is above 0 (z = 1.80, one-sided p = 0.036)" in study.meta.explain(alternative="greater")
    assert "do not establish that the study's effect is below" in study.meta.explain(
        alternative="less"
    )


@pytest.mark.parametrize(
    ("measure", "events1", "expected"),
    [
        ("RR", 10, "the risk in group 1 is 50% lower than in group 2"),
        ("RR", 60, "the risk in group 1 is 3.0 times as high as in group 2"),
        ("OR", 25, "the odds in group 1 are 33% higher than in group 2"),
        ("RD", 5, "the risk in group 1 is 15 percentage points lower than in group 2"),
    ],
)
def test_the_estimate_is_put_as_a_comparison(measure, events1, expected):
    table = pd.DataFrame({"events1": [events1], "n1": 100, "events2": 20, "n2": 100})
    assert expected in table.meta.effects(measure).meta.explain()
    assert "group 1" not in table.assign(direction=-1).meta.effects(measure).meta.explain()


def test_a_proportion_is_not_tested_against_a_half():
    text = in_roles("mitral_valve").meta.effects("proportion").meta.explain()
    assert "z =" not in text
    assert "logit scale" in text


def test_the_fixed_model_makes_no_prediction():
    text = bcg().meta.explain(model="fixed", method="MH")
    assert "The common risk ratio is 0.635 (95% CI 0.588 to 0.686)" in text  # As metafor's rma.mh.
    assert "prediction" not in text
    assert "Mantel-Haenszel method on raw counts" in text


def test_none_one_and_two_studies():
    assert ready_made().meta.explain() == "There are no usable studies, so nothing was pooled."
    assert "One study cannot show" in ready_made(0.5).meta.explain()
    assert "too few studies for a prediction interval" in ready_made(0.5, 0.1).meta.explain()


def test_an_estimate_that_does_not_exist_is_said_not_to():
    tables = pd.DataFrame({"events1": [0, 0], "n1": 20, "events2": [3, 4], "n2": 20})
    text = tables.meta.effects("OR").meta.explain(model="fixed", method="MH")
    assert "No combined estimate can be given" in text


def test_exclusions_are_in_the_text_and_warned_of_once():
    with pytest.warns(mp.MetaWarning) as caught:
        text = ready_made(0.1, None, 0.4, 0.2).meta.explain()
    assert len(caught) == 1
    assert "pools 3 studies. It leaves out 1 row: effect is missing." in text
    with pytest.raises(mp.MetaError, match="effect is missing"):
        ready_made(0.1, None).meta.explain(errors="raise")


def test_rows_of_one_study_are_not_counted_as_studies():
    with pytest.warns(mp.MetaWarning, match="several rows"):
        text = mp.load("reading_math").meta.explain()
    assert "pools 10 effects. Some come from the same study" in text


def test_imputed_studies_are_named_as_such():
    assert re.search(r"includes \d+ imputed", bcg().meta.trim_and_fill().meta.explain())


def test_moderators_are_observational():
    """The tutoring example of Borenstein and others, chapter 21."""
    text = mp.load("tutoring").meta.explain(
        subgroup="group", formula="group", pooled_tau2=True, tau2="DL"
    )
    assert text.count("Q = 7.83 on 1 df, p = 0.005") == 2
    assert text.count("R² = 67%") == 2
    assert text.count("is observational") == 2
    assert "shared one pooled τ²" in text


def test_by_explains_each_analysis_as_if_alone():
    tutoring = mp.load("tutoring")
    parts = [
        f"Analysis of group = {key}\n\n{rows.meta.explain()}"
        for key, rows in tutoring.groupby("group")
    ]
    assert tutoring.meta.explain(by="group") == "\n\n".join(parts)
    with pytest.raises(mp.MetaError, match="at most 200"):
        ready_made(*range(201)).reset_index().meta.explain(by="index")


@pytest.mark.parametrize(
    ("base", "change"),
    [
        ({}, {"method": "MH"}),
        ({}, {"tau2": "PM"}),
        ({"tau2": 0.1}, {"tau2": 0.2}),
        ({}, {"test": "t"}),
        ({"test": "knha"}, {"test": "knha_floor"}),
        ({}, {"prediction": "z"}),
        ({}, {"alternative": "less"}),
        ({"method": "MH"}, {"mh_cells": "corrected"}),
        ({"method": "MH"}, {"mh_rd_variance": "greenland-robins"}),
        ({"method": "MH", "tau2": "DL"}, {"dl_centre": "method"}),
        ({}, {"i2": "tau2"}),
        ({}, {"tau2_interval": "test-based"}),
        ({}, {"level": 0.9}),
    ],
)
def test_every_setting_shows_in_the_methods(base, change):
    def methods(options):
        return bcg("RD").meta.explain(**options).partition("Methods:")[2]

    assert methods(base) != methods(base | change)


def test_the_methods_name_what_was_applied_not_what_a_preset_asks():
    without_counts = bcg()[["measure", "effect", "variance"]]
    assert "Mantel" not in without_counts.meta.explain(preset="ncss", model="fixed")


@pytest.mark.parametrize(
    ("measure", "options", "expected"),
    [
        ("g", {"variance": "revman"}, "variance formula of RevMan"),
        ("g", {}, "variance formula of Borenstein"),
        ("MD", {"variance": "pooled"}, "the pooled variance"),
    ],
)
def test_the_variance_formula_is_read_from_the_frame(measure, options, expected):
    studies = mp.load("book_means").meta.effects(measure, **options)
    assert expected in studies.meta.explain(preset="metafor")
    edited = studies.assign(effect=studies["effect"] + 0.01)
    with pytest.warns(mp.MetaWarning, match="edited"):
        assert "as supplied" in edited.meta.explain()


@pytest.mark.parametrize(
    ("measure", "options", "expected"),
    [
        ("OR", {"correction": 0.25}, "1 study: 0.25 added to each cell where there was a zero."),
        ("OR", {"correct": "all"}, "6 studies: 0.5 added to each cell of every study."),
        ("RR", {"correct": "treatment-arm"}, "0.5 per cell on average, shared by arm size"),
        ("RD", {}, "where there was a zero, for the variance only."),
        ("RD", {"correct_effect": True}, "where there was a zero."),
    ],
)
def test_the_correction_is_read_from_the_frame(measure, options, expected):
    counts = mp.load("book_counts")
    counts.loc[0, ["events1", "n1"]] = [0, 30]
    assert expected in counts.meta.effects(measure, **options).meta.explain()


@pytest.mark.parametrize("verb", ["explain", "report"])
def test_results_of_the_same_studies_are_not_pooled_again(verb):
    meta = bcg().meta
    subgroups = meta.subgroups("allocation", model="random")
    of_release_1 = meta.leave_one_out().drop(columns=["effect_steps", "log10_p"])
    for results in (
        of_release_1,
        meta.pool(),
        meta.leave_one_out(),
        meta.cumulative("year"),
        subgroups,
    ):
        with pytest.raises(mp.MetaError, match="count each study more than once"):
            getattr(results.meta, verb)()


def test_separate_results_are_not_called_studies():
    text = bcg().meta.pool(by="allocation", model="random").meta.explain()
    assert text.startswith("This analysis starts from 3 pooled results")


def test_a_one_sided_test_is_reconciled_with_the_two_sided_interval():
    near = ready_made(0.25, 0.25).meta.explain(model="fixed", alternative="greater")
    assert "one-sided p = 0.039). The confidence interval still includes 0" in near
    opposite = ready_made(1, 1).meta.explain(model="fixed", alternative="less")
    assert "p > 0.999). The confidence interval lies wholly on the other side of 0." in opposite


def test_matched_data_have_no_two_groups():
    pairs = pd.DataFrame({"mean_diff": [3, 4], "sd_diff": [5, 7], "n": [10, 20]})
    assert "group 1" not in pairs.meta.effects("MD").meta.explain()

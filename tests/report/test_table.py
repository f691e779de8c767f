"""`table`, against published figures and the numbers of the frames that it prints."""

import re

import numpy as np
import pandas as pd
import pytest

import metapandas as mp
from tests.tables import in_roles

BCG = in_roles("bcg").meta.effects("RR")
RESULTS = {
    "effects": lambda meta: BCG,
    "studies": lambda meta: meta.studies(),
    "pool": lambda meta: meta.pool(by="allocation"),
    "heterogeneity": lambda meta: meta.heterogeneity(),
    "subgroups": lambda meta: meta.subgroups("allocation"),
    "anova": lambda meta: meta.anova("allocation", test="knha"),
    "contrasts": lambda meta: meta.contrasts("allocation"),
    "regress": lambda meta: meta.regress("latitude"),
    "leave_one_out": lambda meta: meta.leave_one_out(),
    "cumulative": lambda meta: meta.cumulative("year"),
    "influence": lambda meta: meta.influence(),
    "bias_tests": lambda meta: meta.bias_tests(),
    "bias_adjusted": lambda meta: meta.bias_adjusted(),
    "trim_and_fill": lambda meta: meta.trim_and_fill(),
    "fail_safe": lambda meta: meta.fail_safe(),
    "combine_p": lambda meta: meta.combine_p(),
    "bayes": lambda meta: meta.bayes(0.5),
    "true_effects": lambda meta: meta.true_effects([0.5, 1]),
    "absolute_risk": lambda meta: meta.absolute_risk(),
    "findings": lambda meta: meta.findings("allocation"),
    "run_summary": lambda meta: meta.run_summary(),
    "data_summary": lambda meta: meta.data_summary("allocation"),
    "psychometric": lambda meta: mp.load("work_sample").meta.psychometric(),
    "power": lambda meta: mp.power.mean_effect(effect=0.3, k=[5, 10], n1=20, n2=20, ratio=1),
    **{
        f"fit.{part}": lambda meta, part=part: getattr(meta.fit("latitude"), part)
        for part in ("anova", "summary", "terms", "components", "residuals")
    },
}


@pytest.mark.parametrize("verb", RESULTS)
def test_every_result_becomes_text_under_headings_in_words(verb):
    result = RESULTS[verb](BCG.meta)
    before = result.copy()
    for table in (result.meta.table(), result.meta.table(full=True)):
        assert table.index.equals(pd.RangeIndex(len(result)))
        assert table.columns.is_unique
        assert all(isinstance(cell, str) for cell in table.to_numpy().ravel())
        assert not re.search(r"_|\bnan\b|\.\d{7}|\b(?:[Ll]ow|[Hh]igh)\b", table.to_csv())
    assert result[:0].meta.table().empty
    pd.testing.assert_frame_equal(result, before)


def test_the_pooled_bcg_trials_read_as_viechtbauer_2010_prints_them():
    random = BCG.meta.pool().meta.table().set_index("Model").loc["Random effects"]
    assert random["Risk ratio (95% CI)"] == "0.49 (0.34 to 0.70)"
    assert random[["Studies", "Participants", "p"]].tolist() == ["13", "357,347", "< 0.001"]
    assert random["Q (df)"] == "152.23 (12)"


@pytest.mark.parametrize("level", [0.9, 0.99, 0.975])
@pytest.mark.parametrize("test", ["z", "knha"])
def test_a_heading_states_the_level_that_was_used(level, test):
    meta, options = BCG.meta, {"level": level, "test": test}
    for result in (
        meta.pool(**options),
        meta.regress("latitude", **options),
        meta.contrasts("allocation", **options),
        meta.bias_adjusted(**options),
        meta.absolute_risk(**options),
        meta.effects("OR", level=level),
    ):
        assert set(re.findall(r"[\d.]+% CI", " ".join(result.meta.table()))) == {
            f"{100 * level:g}% CI"
        }


def test_a_level_that_cannot_be_told_is_not_stated():
    result = BCG.meta.heterogeneity(level=0.9)
    assert "I² (CI)" in result.meta.table()
    assert "I² (90% CI)" in result.meta.table(level=0.9)


def test_a_one_sided_p_value_is_headed_as_one():
    for verb in (BCG.meta.pool, lambda **options: BCG.meta.regress("latitude", **options)):
        assert "One-sided p" in verb(alternative="less").meta.table()
        assert "p" in verb().round(3).meta.table()


def test_one_group_has_a_p_value_only_against_a_given_null():
    meta = in_roles("mitral_valve").meta.effects("proportion").meta
    assert "p" not in meta.pool().meta.table()
    assert "p (against 0.1)" in meta.pool(null=0.1).meta.table()


def test_studies_show_their_data_and_keep_the_users_columns():
    table = BCG.assign(status="published", k=2).meta.table(arms=("BCG", "Placebo"))
    first = table.iloc[0]
    assert first[["Year", "BCG: events/total", "Placebo: events/total"]].tolist() == [
        "1948",
        "4/123",
        "11/139",
    ]
    assert first[["Risk ratio (95% CI)", "Status", "k"]].tolist() == [
        "0.41 (0.13 to 1.26)",
        "published",
        "2",
    ]
    assert mp.load("book_means").meta.table()["Treatment: mean (SD)"][0] == "94 (22)"


def test_a_single_proportion_is_printed_as_observed():
    table = pd.DataFrame({"events": [0, 5], "n": 12}).meta.effects("proportion").meta.table()
    # The exact upper limit of 0 in 12 is 1 - 0.025 ** (1 / 12) = 0.2646.
    assert table["Proportion (95% CI)"][0] == "0.00 (0.00 to 0.26)"


def test_an_edited_study_is_not_printed_beside_its_old_estimate_in_silence():
    with pytest.warns(mp.MetaWarning, match="Aronson"):
        BCG.assign(events1=[40, *BCG["events1"][1:]]).meta.table()
    negated = BCG.assign(effect=-BCG["effect"], computed_from=None).meta.table()
    assert negated["Risk ratio (95% CI)"][0].startswith(f"{(11 / 139) / (4 / 123):.2f}")


def test_measures_that_differ_are_named_and_keep_their_own_decimals():
    both = pd.concat([BCG, mp.load("book_means").meta.effects("MD")])
    table = both.meta.pool(by="measure", model="random").meta.table()
    assert table["Measure"].tolist() == ["Mean difference", "Risk ratio"]
    assert table["Estimate (95% CI)"][1] == "0.49 (0.34 to 0.70)"


def test_chosen_columns_decimals_and_odd_frames():
    chosen = BCG.meta.pool()[["model", "estimate", "ci_low", "ci_high"]]
    assert chosen.meta.table(decimals=3, level=0.95).iloc[1, 1] == "0.489 (0.344 to 0.696)"
    odd = pd.DataFrame([[1, np.nan, True]], index=["x"], columns=[0, 0, ("a", "b")])
    assert odd.meta.table().to_numpy().tolist() == [["x", "1", "yes"]]
    with pytest.raises(mp.MetaError, match="decimals"):
        chosen.meta.table(decimals=1.5)


def test_absolute_effects_are_counted_in_people():
    # A risk ratio of 0.5, with limits that are 1.5 and then 3.1 times above and below it.
    def row(se):
        study = pd.DataFrame({"measure": ["RR"], "effect": np.log(0.5), "se": se})
        return study.meta.absolute_risk(0.2).meta.table().iloc[0].tolist()

    assert row(np.log(1.5) / 1.96) == [
        "200 per 1,000",
        "100 per 1,000 (67 to 150)",
        "100 fewer per 1,000 (133 fewer to 50 fewer)",
        "10 for one fewer (8 to 20)",
    ]
    assert (
        row(np.log(3.1) / 1.96)[3] == "10 for one fewer (6 for one fewer to ∞ to 10 for one more)"
    )


def test_a_key_named_like_another_verbs_column_does_not_change_the_table():
    for key in ("term", "test", "source"):
        table = BCG.assign(**{key: BCG.index // 7}).meta.pool(by=key).meta.table()
        assert {"Risk ratio (95% CI)", "95% prediction interval"} <= set(table)


def test_words_in_a_column_with_a_results_name_are_kept():
    own = pd.DataFrame({"year": [2001], "effect": "large", "estimate": "rough", "df": "unknown"})
    assert own.meta.table().iloc[0].tolist() == ["2001", "large", "rough", "unknown"]

"""A number never outlives its inputs in silence, and a row loses none of its steps."""

import io

import numpy as np
import pandas as pd
import pytest

import metapandas as mp

COUNTS = pd.DataFrame(
    {
        "study": list("ABCD"),
        "events1": [10, 20, 0, 8],
        "n1": 100,
        "events2": [20, 25, 6, 15],
        "n2": 90,
    }
)
MEANS = pd.DataFrame(
    {"study": list("ABC"), "mean1": [112, 105.127, 108], "mean2": 100, "sd1": 10.456, "sd2": 11}
).assign(n1=30, n2=31)
CORRELATIONS = pd.DataFrame(
    {"study": list("ABC"), "r": [0.3, 0.2, 0.4], "n": [100, 150, 80], "reliability_y": 0.64}
)
CHAINS = {
    "counts": lambda: COUNTS.meta.effects("RR", correct="treatment-arm", correction=0.25),
    "converted": lambda: COUNTS.meta.effects("OR").meta.convert("g"),
    "admitted": lambda: COUNTS.meta.effects("d", convert=True),
    "means": lambda: MEANS.meta.effects("g", preset="metafor"),
    "difference": lambda: MEANS.meta.effects("MD"),
    "corrected": lambda: CORRELATIONS.meta.effects("r_raw", variance="average").meta.disattenuate(),
}
every_chain = pytest.mark.parametrize("studies", CHAINS, indirect=True)


@pytest.fixture
def studies(request):
    return CHAINS[request.param]()


def in_first_row(frame, **values):
    first = frame["study"] == "A"
    return frame.assign(
        **{name: np.where(first, value, frame.get(name, np.nan)) for name, value in values.items()}
    )


def edits(frame):
    cell = {"events1": 11, "mean1": 112.3, "reliability_y": 0.7}
    yield in_first_row(frame, **{name: cell[name] for name in cell if name in frame})
    yield in_first_row(frame, direction=-1)
    yield in_first_row(frame, icc=0.05, cluster_size=21)
    yield in_first_row(frame, effect=-frame["effect"])


@every_chain
def test_an_edit_is_named_until_it_is_recomputed_or_meant(studies):
    for edited in edits(studies):
        with pytest.warns(mp.MetaWarning, match=r"effect of: A\. .*effects again.*computed_from"):
            edited.meta.pool()
        with pytest.raises(mp.MetaError, match="effect of: A"):
            edited.meta.heterogeneity(errors="raise")
        assert edited.meta.check().query("column == 'effect'")["study"].tolist() == ["A"]
        edited.meta.effects().meta.pool(errors="raise")
    edited.assign(computed_from=None).meta.pool(errors="raise")


@every_chain
@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.round(3),
        lambda f: f.round({"effect": 2}),
        lambda f: f.astype(dict.fromkeys(f.select_dtypes("float"), "float32")),
        lambda f: f.iloc[:0:-1].assign(study=lambda g: g["study"] + " 2001", year=2001),
        lambda f: f.drop(columns=["events1", "sd1", "reliability_y"], errors="ignore"),
        lambda f: f.drop(columns="effect_steps"),
        lambda f: f.convert_dtypes(),
        lambda f: pd.read_csv(io.StringIO(f.to_csv()), dtype=str, keep_default_na=False),
        lambda f: pd.concat([f[:1][["measure", "effect", "se"]], f[1:]]),
    ],
)
def test_what_is_no_edit(studies, change):
    assert change(studies).meta.pool(errors="raise")["status"].eq("ok").all()


@pytest.mark.parametrize("decimals", [2, 3, 4])
@pytest.mark.parametrize(
    ("sheet", "measure", "step"),
    [
        (COUNTS, "OR", lambda f: f.meta.convert("d")),
        (COUNTS, "OR", lambda f: f.meta.composite(r=0.5)),
        (CORRELATIONS, "r_raw", lambda f: f.meta.convert("r")),
        (CORRELATIONS, "r_raw", lambda f: f.meta.disattenuate()),
    ],
)
def test_rounding_before_a_further_step_is_no_edit(sheet, measure, step, decimals):
    studies = sheet.meta.effects(measure)
    stepped = step(studies.round(decimals))
    pd.testing.assert_frame_equal(stepped.meta.pool(errors="raise"), step(studies).meta.pool())
    with pytest.warns(mp.MetaWarning, match=r"effect of: A\."):
        edited = step(in_first_row(studies.round(decimals), effect=-studies["effect"]))
    assert edited["effect"].iloc[0] == pytest.approx(-stepped["effect"].iloc[0])


def test_rows_of_different_calls_stand_side_by_side():
    parts = [
        COUNTS.meta.effects("OR", correct="all"),
        MEANS.meta.effects("g"),
        CHAINS["corrected"](),
    ]
    whole = pd.concat(parts)
    assert len(whole.meta.pool(by="measure", errors="raise")) == 6
    with pytest.warns(mp.MetaWarning, match="effect of: A, B, C\\."):
        whole.assign(sd2=12).meta.pool(by="measure")


def test_a_gap_that_was_filled_later_is_named():
    with pytest.warns(mp.MetaWarning, match="events2 is missing"):
        studies = in_first_row(COUNTS, events2=np.nan).meta.effects("OR")
    studies.meta.pool()
    with pytest.warns(mp.MetaWarning, match="effect of: A"):
        studies.assign(events2=COUNTS["events2"]).meta.pool()


def test_a_measure_cannot_be_relabelled_in_silence():
    with pytest.warns(mp.MetaWarning, match="do not give the effect"):
        COUNTS.meta.effects("OR").assign(measure="RR").meta.pool()


def test_a_composite_notices_a_later_direction_or_effect():
    merged = COUNTS.assign(study=list("AABB")).meta.effects("OR").meta.composite(r=0.5)
    merged.meta.pool(errors="raise")
    for edited in list(edits(merged))[1:]:
        with pytest.warns(mp.MetaWarning, match="effect of: A.*rows that were merged"):
            edited.meta.pool()


@pytest.mark.parametrize("text", ["x(", "effects(measure='OR', later=1)", "convert(to=3)", 7])
def test_a_record_that_cannot_be_read_is_passed_over(text):
    studies = COUNTS.meta.effects("OR")
    pd.testing.assert_frame_equal(
        studies.assign(effect_steps=text).meta.pool(), studies.meta.pool()
    )


def test_effects_follows_an_edit_through_convert():
    edited = in_first_row(COUNTS.meta.effects("OR").meta.convert("d"), events1=40)
    d = np.log(40 * 70 / (60 * 20)) * np.sqrt(3) / np.pi
    assert edited.meta.effects("d")["effect"][0] == pytest.approx(d)


def test_a_correction_for_artifacts_is_neither_lost_nor_repeated():
    corrected = CHAINS["corrected"]()
    assert in_first_row(corrected, r=0.5).meta.effects("r")["estimate"][0] == pytest.approx(0.625)
    for later in [
        corrected.meta.composite(r=0.5),
        corrected.meta.convert("r").meta.convert("r_raw"),
    ]:
        with pytest.raises(mp.MetaError, match="corrected already"):
            later.meta.disattenuate()


def test_recomputing_equals_editing_first():
    first = in_first_row(CORRELATIONS, r=0.5).meta.effects("r_raw", variance="average")
    later = in_first_row(CHAINS["corrected"](), r=0.5).meta.effects()
    pd.testing.assert_frame_equal(later, first.meta.disattenuate())


def test_a_reason_of_ones_own_survives_every_verb():
    sheet = CORRELATIONS.assign(excluded=["retracted", None, None])
    marked = sheet.meta.effects("r_raw")
    with pytest.warns(mp.MetaWarning, match="marked in the column excluded"):
        later = marked.meta.disattenuate().meta.convert("d")
    assert later.meta.effects("r", convert=True)["excluded"][0] == "retracted"


def test_a_reason_of_ones_own_survives_on_a_row_without_an_effect():
    with pytest.warns(mp.MetaWarning, match="2 of 3"):
        studies = CORRELATIONS.assign(n=[None, None, 80]).meta.effects("r")
    studies.loc[0, "excluded"] = "retracted"
    assert studies.assign(n=50).meta.effects()["excluded"].fillna("").tolist() == [
        "retracted",
        "",
        "",
    ]


def test_a_converted_knapp_hartung_row_keeps_its_t_interval():
    pooled = COUNTS.meta.effects("OR").meta.pool(model="random", test="knha_floor")
    limits = pooled.meta.convert("d")[["ci_low", "ci_high"]]
    np.testing.assert_allclose(limits, np.log(pooled[["ci_low", "ci_high"]]) * np.sqrt(3) / np.pi)


def test_weights_do_not_survive_a_correction():
    weighted = CORRELATIONS.meta.effects("r_raw").meta.studies()
    assert weighted.meta.disattenuate()[["weight_fixed", "shrunken"]].isna().all(axis=None)


def test_imputed_rows_do_not_survive_new_effects():
    sheet = pd.DataFrame({"mean": [1, 1.1, 0.9, 1.3, 1.6, 2, 2.4, 2.9, 3, 3.6], "n": 20})
    sheet = sheet.rename(columns={"mean": "mean_diff"}).assign(sd_diff=np.linspace(0.5, 5, 10))
    filled = sheet.meta.effects("MD").meta.trim_and_fill()
    assert filled["imputed"].any()
    assert filled.meta.effects()["effect"].notna().all()
    with pytest.warns(mp.MetaWarning, match="call trim_and_fill again"):
        again = filled.assign(n=filled["n"] * 2).meta.effects()
    assert again["effect"].isna().equals(filled["imputed"].rename("effect"))

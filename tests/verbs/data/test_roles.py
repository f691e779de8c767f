"""`roles`: by a mapping, and by the names that other packages use."""

import inspect

import pandas as pd
import pytest

from metapandas import MetaError, MetaWarning
from metapandas._verbs.data.role_keywords import RoleKeywords


def sheet(names):
    """One row, with a different number in each column."""
    return pd.DataFrame([range(1, len(names.split(",")) + 1)], columns=names.split(","))


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("slab,yi,vi,sei", "study,effect,variance,se"),
        ("ai,bi,ci,di", "events1,nonevents1,events2,nonevents2"),
        ("ai,n1i,ci,n2i", "events1,n1,events2,n2"),
        ("m1i,sd1i,n1i,m2i,sd2i,n2i", "mean1,sd1,n1,mean2,sd2,n2"),
        ("x1i,t1i,x2i,t2i", "events1,time1,events2,time2"),
        ("mi,sdi,ni", "mean,sd,n"),
        ("ri,ni", "r,n"),
        ("studlab,TE,seTE", "study,effect,se"),
        ("event.e,n.e,event.c,n.c", "events1,n1,events2,n2"),
        ("mean.e,sd.e,mean.c,sd.c", "mean1,sd1,mean2,sd2"),
        ("event_e,n_e,event_c,n_c", "events1,n1,events2,n2"),
        ("_meta_studylabel,_meta_es,_meta_se", "study,effect,se"),
        ("Events 1,Total 1,Mean 2,SD 2,SE", "events1,n1,mean2,sd2,SE"),
        ("Experimental cases,Control N,Mean,Variance", "events1,n2,Mean,Variance"),
        (" Study ,EFFECT,Se", "study,effect,se"),
        ("effect,CI,TE,MI,DI", "effect,CI,TE,MI,DI"),
        ("study,studlab", "study,studlab"),
    ],
)
def test_names_are_recognised(theirs, ours):
    pd.testing.assert_frame_equal(sheet(theirs).meta.roles(), sheet(ours))


@pytest.mark.parametrize("names", ["yi,TE,seTE", "yi,vi,effect", "N1,n.e"])
def test_two_candidates_for_a_role_are_refused(names):
    with pytest.raises(MetaError, match="could each be"):
        sheet(names).meta.roles()


def test_a_copy_under_another_name_is_no_rival():
    frame = pd.DataFrame({"yi": [0.5], "effect": [0.5], "vi": [1.0]})
    assert list(frame.meta.roles()) == ["yi", "effect", "variance"]


def test_a_mapping_renames_copies_swaps_and_assigns():
    frame = sheet("Size,mean1,mean2").set_axis(["a"])
    mapped = frame.meta.roles(
        n1="size", n2="Size", mean1="mean2", mean2="mean1", paired_r=0.5, measure="MD"
    )
    expected = {"n1": 1, "n2": 1, "mean1": 3, "mean2": 2, "paired_r": 0.5, "measure": "MD"}
    assert mapped.loc["a"].to_dict() == expected
    assert list(frame) == ["Size", "mean1", "mean2"]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"event1": "a"}, "Did you mean 'events1'"),
        ({"events1": "b"}, "which the frame lacks"),
        ({"n1": "a"}, "would overwrite"),
        ({"n2": [1, 2, 3]}, "cannot assign"),
    ],
)
def test_a_wrong_mapping(mapping, message):
    with pytest.raises(MetaError, match=message):
        sheet("a,n1").meta.roles(**mapping)


def test_none_sets_a_namesake_aside():
    frame = pd.DataFrame({"se": [2.4], "own_se": [0], "Direction": [-1], "x": [0.1]})
    result = frame.meta.roles(se=None, direction=None, icc=None, effect="x")
    assert list(result) == ["own_own_se", "own_se", "own_Direction", "effect"]
    assert frame.meta.roles(se=None, sd1="se")["sd1"].tolist() == [2.4]


@pytest.mark.parametrize(
    ("role", "cells"), [("Measure", ["Pain scale", None]), ("direction", ["up", "down"])]
)
def test_words_that_are_no_role_are_set_aside(role, cells):
    with pytest.warns(MetaWarning, match=f"set aside as 'own_{role.lower()}'"):
        assert list(pd.DataFrame({role: cells}).meta.roles()) == [f"own_{role.lower()}"]


def test_a_column_with_some_measures_stays_the_measure():
    assert list(pd.DataFrame({"measure": ["OR", "odds"]}).meta.roles()) == ["measure"]


def test_a_given_measure_takes_the_place_of_a_questionnaire():
    result = pd.DataFrame({"measure": ["Pain scale"]}).meta.roles(measure="g")
    assert result.to_dict("records") == [{"own_measure": "Pain scale", "measure": "g"}]


def test_ri_of_a_pre_post_sheet_is_no_effect():
    sheet = pd.DataFrame(1, index=[0], columns=["m1i", "m2i", "sd1i", "sd2i", "ni", "ri"])
    assert list(sheet.meta.roles()) == ["mean1", "mean2", "sd1", "sd2", "n", "paired_r"]
    assert list(sheet[["ni", "ri"]].meta.roles()) == ["n", "r"]


def test_later_roles_are_recognised_only_beside_their_companions():
    sheet = pd.DataFrame(1, index=[0], columns=["TP", "FP", "FN", "TN", "Items"])
    assert list(sheet.meta.roles()) == ["tp", "fp", "fn", "tn", "Items"]
    assert list(sheet[["TP"]].meta.roles()) == ["TP"]


def test_editors_and_notebooks_are_offered_the_roles():
    offered = inspect.signature(pd.DataFrame().meta.roles).parameters
    assert {"events1", "paired_r", "tp"} <= set(RoleKeywords.__annotations__) <= set(offered)

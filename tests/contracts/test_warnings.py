"""Warnings travel as values, and an option that cannot affect a verb draws one."""

import ast
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import metapandas as mp
from metapandas._errors import collecting, reissue, warn


def test_each_thread_collects_its_own_warnings():
    together = threading.Barrier(4, timeout=30)

    def work(number):
        with collecting() as problems:
            together.wait()
            warn(f"about {number}")
            together.wait()
        return [str(problem) for problem in problems]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [[f"about {number}"] for number in range(4)]


def test_a_collected_warning_is_kept_once_and_can_be_passed_on():
    with collecting() as outer:
        with collecting() as inner:
            warn("Pass ``by=``.")
            warn("Pass ``by=``.")
        assert outer == []
        reissue(inner)
    with pytest.warns(mp.MetaWarning, match="^Pass by=.$") as caught:
        reissue(outer)
    assert [one.filename for one in caught] == [__file__]


def test_the_package_never_saves_or_sets_the_warning_filters():
    forbidden = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings", "showwarning"}
    for path in Path(mp.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        names = {getattr(node, field, None) for node in nodes for field in ("attr", "id")}
        assert not names & forbidden, path


@pytest.fixture
def studies():
    return mp.load("book_means").meta.effects("g")


def test_an_idle_option_is_named(studies):
    with pytest.warns(mp.MetaWarning, match="fail_safe has no use for tau2='DL', test='knha'"):
        studies.meta.fail_safe(tau2="dl", test="knha")


@pytest.mark.parametrize("options", [{"glmm": "fixed-study"}, {"structure": "ar1"}])
def test_an_option_of_a_model_that_is_not_fitted_is_named(studies, options):
    with pytest.warns(mp.MetaWarning, match=f"no use for {next(iter(options))}="):
        studies.meta.pool(**options)


@pytest.mark.parametrize("options", [{"preset": "ncss"}, {"tau2": "REML"}, {"tau2": None}])
def test_a_preset_or_a_default_is_quiet(studies, options):
    assert studies.meta.fail_safe(**options).equals(studies.meta.fail_safe())


def test_a_model_that_a_verb_cannot_fit_is_refused(studies):
    with pytest.raises(mp.MetaError, match="cannot honour cluster"):
        studies.meta.fail_safe(cluster="study")

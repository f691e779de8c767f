"""What a verb's record and docstring say of it is true."""

import inspect

import pandas as pd
import pytest

from metapandas._verbs.verb import record_of
from tests.contracts.verb_calls import CALLS, FRAME_VERBS, PER_STUDY, run, sheet, verb_of

OTHER_VALUES = {
    "model": "fixed",
    "method": "MH",
    "tau2": "SJ",
    "test": "knha",
    "prediction": "z",
    "alternative": "less",
    "mh_cells": "corrected",
    "mh_rd_variance": "greenland-robins",
    "dl_centre": "method",
    "i2": "tau2",
    "tau2_interval": "test-based",
    "level": 0.8,
}
VERBS = {name: verb_of(name, sheet()) for name in CALLS}


def idle_options(name):
    record = record_of(VERBS[name])
    return [option for option in record.options if option not in record.uses]


@pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
@pytest.mark.parametrize("name", [name for name in FRAME_VERBS if idle_options(name)])
def test_options_recorded_as_idle_are_accepted_and_change_nothing(name):
    idle = {option: OTHER_VALUES[option] for option in idle_options(name) if option in OTHER_VALUES}
    if name == "multivariate":
        del idle["method"]  # Mantel-Haenszel is refused for dependent effects.
    pd.testing.assert_frame_equal(run(name, **idle), run(name))


@pytest.mark.parametrize("name", CALLS)
def test_only_the_options_that_matter_are_documented(name):
    record, lines = record_of(VERBS[name]), inspect.getdoc(VERBS[name]).splitlines()
    documented = {line.partition(" : ")[0] for line in lines}
    assert documented.intersection(record.options) == record.uses


@pytest.mark.parametrize("name", CALLS)
def test_every_verb_points_to_related_verbs_or_to_its_sources(name):
    assert {"See Also", "References"} & set(inspect.getdoc(VERBS[name]).splitlines())


@pytest.mark.parametrize("name", CALLS)
def test_the_record_says_which_verbs_keep_their_rows(name):
    assert record_of(VERBS[name]).keeps_rows == (name in PER_STUDY)

# pyright: reportUnnecessaryTypeIgnoreComment=error
"""A user's program, which mypy and pyright must accept. Both must object to each ignored line."""

from typing import assert_type

import pandas as pd
from matplotlib.figure import Figure

import metapandas as mp

sheet = mp.meta(mp.load("bcg")).roles(study="trial", events1="vaccinated_tb")
studies = mp.meta(sheet).effects("RR", correct="all")

assert_type(mp.meta(studies).pool(by="allocation", tau2="PM", test="knha"), pd.DataFrame)
assert_type(mp.meta(studies).fit("latitude"), mp.MetaRegression)
assert_type(mp.meta(studies).fit("latitude").coefficients, pd.DataFrame)
assert_type(mp.meta(studies).plot.forest(), Figure)

mp.meta(studies).pool(test="hartung")  # type: ignore
mp.meta(studies).pool(level="95%")  # type: ignore
mp.meta(studies).pool(tau="DL")  # type: ignore
mp.meta(studies).subgroups()  # type: ignore
mp.meta(studies).combine()  # type: ignore

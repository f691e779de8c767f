"""Registers `df.meta`, and leaves loading its verbs and scipy to the first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd
import pandas_flavor

from metapandas._errors import MetaError

if TYPE_CHECKING:
    from metapandas._accessor import MetaAccessor


def _accessor() -> Any:
    return import_module("metapandas._accessor").MetaAccessor


def meta(frame: pd.DataFrame) -> "MetaAccessor":
    """Give `frame.meta` in a form that editors and type checkers can see.

    pandas adds an accessor while the program runs, so an editor knows nothing of `frame.meta`.
    Through this function it completes the verbs and their options, and checks their types.

    Parameters
    ----------
    frame : DataFrame
        A pandas frame.

    Examples
    --------
    >>> studies = mp.meta(mp.load("book_counts")).effects("OR")
    >>> mp.meta(studies).pool(tau2="DL")["estimate"].round(2).tolist()
    [0.48, 0.57]
    """
    if not isinstance(frame, pd.DataFrame):
        raise MetaError(
            f"mp.meta takes a pandas DataFrame, not {type(frame).__name__}. Read a file with "
            "``mp.read_studies``; a Dask frame has .meta once metapandas.dask is imported."
        )
    accessor: MetaAccessor = _accessor()(frame)
    return accessor


class _Forwarding(type):
    """Lets `help(pd.DataFrame.meta.pool)` and completion see the real class."""

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(_accessor(), name)

    def __dir__(cls) -> list[str]:
        return dir(_accessor())


class Meta(metaclass=_Forwarding):
    """Meta-analysis of a frame that has a row per study. See `help(df.meta)`."""

    def __new__(cls, frame: pd.DataFrame) -> Any:
        return _accessor()(frame)


pandas_flavor.register_dataframe_accessor("meta")(Meta)

"""Registers `df.meta`, and leaves loading its verbs and scipy to the first use."""

from importlib import import_module
from typing import Any

import pandas as pd
import pandas_flavor


def _accessor() -> Any:
    return import_module("metapandas._accessor").MetaAccessor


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

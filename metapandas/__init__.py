"""Statistical meta-analysis as a pandas accessor. Importing the package adds `df.meta`."""

import importlib as _importlib
import typing as _typing

from metapandas._datasets import datasets, load
from metapandas._errors import MetaError, MetaWarning
from metapandas._registration import meta
from metapandas._version import __version__

__all__ = [
    "MetaError",
    "MetaNetwork",
    "MetaRegression",
    "MetaWarning",
    "__version__",
    "datasets",
    "load",
    "meta",
    "power",
    "read_studies",
]

if _typing.TYPE_CHECKING:
    from metapandas import power
    from metapandas._io.read import read_studies
    from metapandas._network import MetaNetwork
    from metapandas._verbs.moderators.model import MetaRegression
else:

    def __getattr__(name: str) -> object:
        """Loads the larger parts when they are first used."""
        if name == "power":
            return _importlib.import_module("metapandas.power")
        homes = {
            "read_studies": "_io.read",
            "MetaRegression": "_verbs.moderators.model",
            "MetaNetwork": "_network",
        }
        if name not in homes:
            raise AttributeError(f"module 'metapandas' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"metapandas.{homes[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

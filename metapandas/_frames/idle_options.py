"""Tells the user of model options that a method of its own kind has no use for."""

from metapandas._errors import listing, warn
from metapandas._options import OPTIONS, Options

_HARMLESS = ("errors", "level", "preset")


def warn_of_idle_options(verb: str, options: Options, **implied: str) -> None:
    """`implied` are settings that the method follows in any case."""
    idle = [
        f"{name}={value!r}"
        for name, value in options.given.items()
        if name not in _HARMLESS and value not in (implied.get(name), OPTIONS[name].default)
    ]
    if idle:
        warn(f"{verb} has no use for {listing(idle)}, so its result is the same without.")

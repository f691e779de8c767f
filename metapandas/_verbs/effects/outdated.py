"""Moved to `written`."""

from metapandas._verbs.effects.written import OF_STUDIES

__all__ = ["OF_STUDIES"]

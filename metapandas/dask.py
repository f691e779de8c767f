"""`df.meta` for a Dask DataFrame. Importing this module adds it.

Each verb is that of pandas, run on every partition. A verb that reads several rows together runs
after a shuffle, which brings the rows of each analysis into one partition.
"""

import functools
import inspect
import sys
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, cast

import pandas as pd

try:
    import dask.dataframe as dd
    from dask.dataframe.extensions import register_dataframe_accessor
except ImportError as error:
    raise ImportError('metapandas.dask needs Dask: pip install "dask[dataframe]".') from error

from metapandas._accessor import MetaAccessor
from metapandas._dask import refusals
from metapandas._dask.shuffling import shuffled
from metapandas._errors import MetaError, MetaWarning, collecting, reissue, suggestion
from metapandas._verbs.effects.written import OPTIONAL_COLUMNS
from metapandas._verbs.verb import record_of

__all__: list[str] = []

_VERBS = {name: record for name, one in vars(MetaAccessor).items() if (record := record_of(one))}
_Call = Callable[[pd.DataFrame], pd.DataFrame]


class _DaskMeta:
    """The verbs of `df.meta` that return a frame. Each returns a lazy Dask DataFrame."""

    def __init__(self, frame: dd.DataFrame) -> None:
        self._frame = frame

    def __dir__(self) -> list[str]:
        return [name for name, record in _VERBS.items() if record.returns_frame]

    def __getattr__(self, name: str) -> Callable[..., dd.DataFrame]:
        if name.startswith("_") or not hasattr(MetaAccessor, name):
            raise AttributeError(f"df.meta has no verb {name!r}.{suggestion(name, dir(self))}")
        if name not in dir(self):
            raise MetaError(f"{name} gives no frame, so Dask cannot run it. {refusals.COLLECT}")

        @functools.wraps(getattr(MetaAccessor(pd.DataFrame()), name))
        def lazy(*arguments: Any, **keywords: Any) -> dd.DataFrame:
            if name == "table":
                return _at_once(self._frame, name, arguments, keywords)
            return _apply(self._frame, name, arguments, keywords)

        return lazy


def _at_once(
    frame: Any, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> dd.DataFrame:
    """For a table whose headings and decimals depend on every row. It is small enough to read."""
    text = _run(name, arguments, keywords, frozenset(), frame.compute())
    return cast("dd.DataFrame", dd.from_pandas(text, npartitions=1))  # type: ignore[no-untyped-call]


def _apply(
    frame: Any, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> dd.DataFrame:
    refusals.refuse_values_per_row(name, [*arguments, *keywords.values()])
    # On no rows, the verb checks the call and gives the columns and dtypes of its result.
    with collecting() as of_the_call:
        empty = getattr(MetaAccessor(frame._meta), name)(*arguments, **keywords)
    reissue(of_the_call)
    said = frozenset(problem.marked for problem in of_the_call)
    call: _Call = functools.partial(_run, name, arguments, keywords, said)
    bound = inspect.signature(getattr(frame._meta.meta, name)).bind(*arguments, **keywords)
    bound.apply_defaults()
    given = bound.arguments
    if _VERBS[name].kind == "per study":
        refusals.refuse_reading_other_rows(name, given)
        if name == "effects" and given["measure"] is None:
            call = functools.partial(_with_every_optional_column, call)
            empty = call(frame._meta)
        moderators: list[Hashable] = []
    else:
        keys = refusals.analysis_keys(frame._meta, name, _VERBS[name].kind, given)
        refusals.refuse_unknown_categories(frame._meta, given)
        frame, moderators = shuffled(frame, keys), refusals.text_moderators(frame._meta, given)
    result = frame.map_partitions(functools.partial(_checked, call, empty, moderators), meta=empty)
    return cast("dd.DataFrame", result)


def _run(
    name: str,
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    said: frozenset[str],
    rows: pd.DataFrame,
) -> pd.DataFrame:
    """`said` has the warnings about the call itself, which the user has had already."""
    with collecting() as problems:
        result: pd.DataFrame = getattr(MetaAccessor(rows), name)(*arguments, **keywords)
    _tell_the_user([problem for problem in problems if problem.marked not in said])
    return result


def _tell_the_user(problems: list[MetaWarning]) -> None:
    """On a cluster, a warning must travel to the client: nobody reads a worker's log."""
    if problems and "distributed" in sys.modules:
        import distributed

        with suppress(ValueError):  # This is no worker.
            distributed.get_worker()
            for problem in problems:
                distributed.warn(problem, MetaWarning)
            return
    reissue(problems)


def _checked(
    call: _Call, empty: pd.DataFrame, text_moderators: list[Hashable], rows: pd.DataFrame
) -> pd.DataFrame:
    refusals.refuse_numbers_as_text(rows, text_moderators)
    result = call(rows)
    refusals.refuse_other_columns(result, empty)
    return result if result.columns.equals(empty.columns) else result[empty.columns]


def _with_every_optional_column(effects: _Call, rows: pd.DataFrame) -> pd.DataFrame:
    """These columns follow the measures in a partition, but all partitions must agree."""
    result = effects(rows)
    others = result.columns.drop(list(OPTIONAL_COLUMNS), errors="ignore")
    return result.reindex(columns=[*others, *OPTIONAL_COLUMNS])


register_dataframe_accessor("meta")(_DaskMeta)  # type: ignore[no-untyped-call]

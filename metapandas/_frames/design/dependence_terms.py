"""The syntax of `random`, and the options that may go with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.groups import key_columns
from metapandas._models.dependent.structures import StructureName
from metapandas._models.dependent.terms import EACH_EFFECT
from metapandas._options import Options

Cells = dict[str, "pd.Series[Any]"]


@dataclass(frozen=True)
class Level:
    """The columns whose values together make a group, from the outermost inwards."""

    columns: tuple[str, ...]
    outcome: str | None = None

    @property
    def name(self) -> str:
        return self.outcome or self.columns[-1]


@dataclass(frozen=True)
class RandomTerms:
    """What the user asked for, by the names of the columns."""

    levels: tuple[Level, ...]
    cluster: str | None
    r: object
    structure: StructureName
    related: Mapping[str, pd.DataFrame]
    implied: bool
    """Whether the levels are those that `r` brings when there is no `random`."""
    cells: Cells

    @property
    def unit(self) -> str:
        """The column that names the studies: the cluster, or else the first outermost level."""
        return self.cluster or self.levels[0].columns[0]

    @property
    def outcome(self) -> str | None:
        return next((level.outcome for level in self.levels if level.outcome), None)

    def formula(self) -> str:
        """The levels as `random` would name them."""
        terms = [
            "/".join(level.columns)
            if level.outcome is None
            else f"{level.outcome} | {level.columns[0]}"
            for level, following in zip(self.levels, [*self.levels[1:], None], strict=True)
            if following is None or len(following.columns) == 1
        ]
        return " + ".join(terms)


def read_terms(frame: pd.DataFrame, options: Options) -> RandomTerms:
    random, cluster, r = (options.given.get(name) for name in ("random", "cluster", "r"))
    if isinstance(cluster, list | tuple):
        raise MetaError(
            f"cluster takes one column, not {cluster!r}. Name the outermost one, or join them in a "
            "new column."
        )
    if r is not None and random is None and cluster is None:
        raise MetaError(
            "r is the correlation of sampling errors within a study, so it needs cluster or "
            'random, as in ``cluster="study"``.'
        )
    cells: Cells = {}
    levels = () if random is None else _levels(frame, random, cells)
    name = None if cluster is None else _found(frame, cluster, "cluster", cells)
    implied = r is not None and random is None and options.model == "random"
    if implied and name is not None:
        levels = Level((name,)), Level((name, EACH_EFFECT))
    related = _related(options.given.get("related", {}), () if implied else levels)
    structure = options.given.get("structure", "unstructured")
    terms = RandomTerms(levels, name, r, structure, related, implied, cells)
    _check_options(terms, options)
    return terms


def _levels(frame: pd.DataFrame, random: object, cells: Cells) -> tuple[Level, ...]:
    def parts(text: str, mark: str) -> list[str]:
        whole = text in frame.columns
        return [text] if whole else [part.strip() for part in text.split(mark)]

    def found(name: str) -> str:
        if name not in frame.columns and (name in ("", "1") or set(name) & set("~|()/")):
            raise MetaError(
                "random takes nested columns from the outermost inwards, as in "
                '``random="district/school"``; crossed terms, as in ``random="study/id + '
                'species"``; or the outcomes of a study, as in ``random="outcome | study"``. It '
                f"cannot take {random!r}."
            )
        return _found(frame, name, "random", cells)

    levels, text = [], random if isinstance(random, str) else ""
    for term in (
        [text] if all(name in frame.columns for name in parts(text, "|")) else parts(text, "+")
    ):
        if len(sides := parts(term, "|")) == 2:
            levels.append(Level((found(sides[1]),), found(sides[0])))
        else:
            names = [found(name) for name in parts(term, "/")]
            levels += [Level(tuple(names[: depth + 1])) for depth in range(len(names))]
    if len({level.name for level in levels}) < len(levels) or any(
        x.outcome in x.columns for x in levels
    ):
        raise MetaError(
            f"random names a column twice: {random}. Name each level once. For a second term on "
            "the same groups, as with a phylogeny, name a copy of the column."
        )
    if sum(level.outcome is not None for level in levels) > 1:
        raise MetaError(f'random takes one term of the form "outcome | study", not {random!r}.')
    return tuple(levels)


def _found(frame: pd.DataFrame, name: Any, asked_by: str, cells: Cells) -> str:
    """The column's own name. Its cells are added to `cells`."""
    [(found, values)] = key_columns(frame, [name], asked_by).items()
    if found == EACH_EFFECT:
        raise MetaError(
            f"{asked_by} takes columns of labels, not the effects themselves. For a level per "
            "effect, number the rows with ``df.assign(row=range(len(df)))``."
        )
    cells[str(found)] = values
    return str(found)


def _related(related: object, levels: tuple[Level, ...]) -> Mapping[str, pd.DataFrame]:
    if not isinstance(related, Mapping) or not all(
        isinstance(x, pd.DataFrame) for x in related.values()
    ):
        raise MetaError(
            "related maps a column of random to a correlation matrix, as a DataFrame with that "
            'column\'s values on its rows and columns: ``related={"species": matrix}``.'
        )
    known = [level.columns[-1] for level in levels]
    for name in related:
        if name not in known:
            raise MetaError(
                f"related names {name!r}, which is not a term of random.{suggestion(name, known)} "
                f"The terms are: {listing(known) or 'none'}."
            )
    return related


def _check_options(terms: RandomTerms, options: Options) -> None:
    if "structure" in options.given and terms.outcome is None:
        raise MetaError(
            'structure describes a term such as ``random="outcome | study"``. Add one, or drop '
            "structure."
        )
    if (method := options.given.get("method", "IV")) != "IV":
        raise MetaError(
            f'``method="{method}"`` takes every row for an independent study, so it cannot go with '
            "random, cluster or r. Drop method."
        )
    if options.model == "fixed":
        # Without a cluster, random still says which effects r ties together.
        if terms.levels and (terms.r is None or terms.cluster is not None):
            raise MetaError('``model="fixed"`` has no random effects. Drop either it or random.')
    elif terms.levels and (tau2 := options.get("tau2")) not in ("REML", "ML"):
        source = "" if "tau2" in options.given else f" of ``preset={options.get('preset')!r}``"
        raise MetaError(
            f"The variances of random terms{' (from r)' if terms.implied else ''} are estimated by "
            f'REML or ML, not by ``tau2={tau2!r}``{source}. Pass ``tau2="REML"`` or ``tau2="ML"``.'
        )

"""Finds the works that a text cites as "Author (year)" in the package's bibliography."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import resources

_FIELD = re.compile(r"^ +(\w+) = \{(.*)\},$", re.MULTILINE)
Work = dict[str, str]


def cited_in(text: str) -> list[str]:
    """The entries for a list of references, in alphabetical order."""
    return [entry for citation, entry in _works() if re.search(rf"(?<!\w){citation}", text)]


@cache
def _works() -> list[tuple[str, str]]:
    bibliography = resources.files("metapandas").joinpath("references.bib")
    entries = bibliography.read_text(encoding="utf-8").split("\n@")
    works = [dict(_FIELD.findall(entry)) for entry in entries]
    return [(re.escape(_citation(work)), _entry(work)) for work in works]


def _people(work: Work) -> Iterator[tuple[str, str]]:
    """Each surname with its initials."""
    for name in work.get("author", work.get("editor", "")).split(" and "):
        surname, _, given = name.partition(", ")
        yield surname, "".join(letter for letter in given.title() if letter.isupper())


def _citation(work: Work) -> str:
    surnames = [surname for surname, _ in _people(work)]
    names = f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)
    return f"{names} ({work['year']})"


def _entry(work: Work) -> str:
    people = ", ".join(" ".join(person).strip() for person in _people(work))
    role = "" if "author" in work else ", editors"
    edition = f", edition {work['edition']}" if "edition" in work else ""
    source = " ".join(work[name] for name in ("journal", "publisher", "volume") if name in work)
    pages = f", {work['pages']}" if "pages" in work else ""
    return f"{people}{role} ({work['year']}). {work['title']}{edition}. {source}{pages}."

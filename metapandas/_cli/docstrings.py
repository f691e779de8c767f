"""The parts of a numpydoc docstring that the help shows."""

import inspect
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple


class Entry(NamedTuple):
    """The type line of a parameter or a result, and the text below it."""

    kind: str = ""
    text: str = ""

    @property
    def choices(self) -> list[str]:
        """The words that the type line lists in braces, as numpydoc writes a set of values."""
        listed = self.kind[1 : self.kind.find("}")] if self.kind.startswith("{") else ""
        return [word[1:-1] for word in listed.split(", ") if word.startswith(("'", '"'))]


@dataclass(frozen=True)
class Docstring:
    sections: dict[str, str]
    """The text under each heading. The introduction has the heading ""."""

    @classmethod
    def of(cls, documented: object) -> "Docstring":
        sections, heading = {"": ""}, ""
        for line, below in pairwise([*(inspect.getdoc(documented) or "").splitlines(), ""]):
            if set(below) == {"-"}:
                heading = line
                sections[heading] = ""
            elif set(line) != {"-"}:
                sections[heading] += line + "\n"
        return cls(sections)

    @property
    def paragraphs(self) -> list[str]:
        """Those of the introduction."""
        return self.sections[""].strip().split("\n\n")

    def entries(self, section: str) -> dict[str, Entry]:
        lines: list[list[str]] = []
        for line in filter(None, self.sections.get(section, "").splitlines()):
            if line.startswith(" "):
                lines[-1].append(line.strip())
            else:
                lines.append([line])
        return {
            name.strip(" *"): Entry(head.partition(" : ")[2], " ".join(text))
            for head, *text in lines
            for name in head.partition(" : ")[0].split(",")
        }

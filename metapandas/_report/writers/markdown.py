"""A document as GitHub-flavoured Markdown."""

import re
from collections.abc import Callable, Sequence
from urllib.parse import quote

from metapandas._report.blocks import (
    Caution,
    Code,
    Contents,
    Heading,
    Note,
    Picture,
    Printed,
    Table,
    full_caption,
)
from metapandas._report.writers.paper import one_line

# "< 0.001" opens no tag, "& " no entity, and an underscore inside a word no emphasis.
_MARKUP = re.compile(r"[\\`*\[\]|$~#{}]|[<&](?! )|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")

Link = Callable[[Picture], str]


def markdown(printed: Sequence[Printed], link: Link) -> str:
    """`link` gives the path of a picture's file."""
    return "\n\n".join(_element(block, link) for block in printed) + "\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", one_line(text))


def _element(block: Printed, link: Link) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {_escape(text)}"
        case Contents(headings):
            links = [f"[{_escape(one.text)}](#{_slug(one.text)})" for one in headings]
            return " · ".join(["**Contents**", *links])
        case Note(text):
            return f"*{_escape(text)}*"
        case Caution(text):
            return f"> **Warning.** {_escape(text)}"
        case Code(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return f"{fence}python\n{text}\n{fence}"
        case Table():
            return _table(block)
        case Picture(caption):
            return (
                f"![{_escape(caption)}]({quote(link(block))})\n\n*{_escape(full_caption(block))}*"
            )
    return _escape(block.text)


def _slug(heading: str) -> str:
    """The anchor that GitHub gives a heading."""
    return re.sub(r"[^\w -]", "", one_line(heading).lower()).replace(" ", "-")


def _table(table: Table) -> str:
    """Padded, so that it can also be read as plain text."""
    columns = []
    for column in table.columns:
        cells = [
            f"**{text}**" if (text := _escape(cell)) and place in table.totals else text
            for place, cell in enumerate(column.cells)
        ]
        heading = _escape(column.heading)
        width = max(3, *map(len, [heading, *cells]))
        dashes = "-" * (width - 1)
        rule, pad = (f":{dashes}", str.ljust) if column.is_text else (f"{dashes}:", str.rjust)
        columns.append([pad(text, width) for text in [heading, rule, *cells]])
    lines = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
    caption = f"**{_escape(full_caption(table))}**\n\n" * bool(table.caption)
    return caption + "\n".join(lines)

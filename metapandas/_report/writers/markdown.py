"""A document as GitHub-flavoured Markdown."""

import re
from collections.abc import Callable, Sequence

from metapandas._report.blocks import Block, Caution, Code, Heading, Note, Picture, Table

# "< 0.001" opens no tag, "& " no entity, and an underscore inside a word no emphasis.
_MARKUP = re.compile(r"[\\`*\[\]|$~#{}]|[<&](?! )|(?<![^\W_])_|_(?![^\W_])")

Link = Callable[[Picture], str]


def markdown(title: str, blocks: Sequence[Block], link: Link | None) -> str:
    """`link` gives the address of a picture. Without it, the pictures are left out."""
    parts = [_element(block, link) for block in [Heading(title, 1), *blocks]]
    return "\n\n".join(filter(None, parts)) + "\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _element(block: Block, link: Link | None) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {_escape(text)}"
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
            return f"![{_escape(caption)}]({link(block)})\n\n*{_escape(caption)}*" if link else ""
    return _escape(block.text)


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
    return "\n".join([f"**{_escape(table.caption)}**", "", *lines])

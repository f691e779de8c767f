"""A document as HTML that needs no other file, and runs no script."""

import html
from collections.abc import Sequence
from importlib import resources

from metapandas._report import blocks
from metapandas._report.blocks import Heading, Picture, Printed, Table
from metapandas._report.writers.html_figure import caption, escape, figure
from metapandas._report.writers.paper import ROWS_KEPT_TOGETHER

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FEW_ROWS = 4
_PAGE = "@page { margin: 16mm 14mm; @bottom-center { content: counter(page); font-size: 9pt; } }"


def page(title: str, printed: Sequence[Printed]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n"
        f"<style>\n{_PAGE}\nbody {{ margin: 0; }}\n{_style()}</style>\n</head>\n"
        f"<body>\n{article(printed, 'metapandas')}\n</body>\n</html>\n"
    )


def fragment(printed: Sequence[Printed]) -> str:
    """For a notebook. The style applies to the report alone."""
    without_links = [block for block in printed if not isinstance(block, blocks.Contents)]
    return f"<style>\n{_style()}</style>\n{article(without_links, 'metapandas')}"


def _style() -> str:
    return resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")


def article(printed: Sequence[Printed], kind: str = "") -> str:
    body = "\n".join(map(_element, printed))
    # The last two classes keep a notebook from reading a label with $ as mathematics.
    return f'<div class="{kind} tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def _element(block: Printed) -> str:
    match block:
        case Heading(text, level, opens_appendix, anchor):
            attributes = f' id="{anchor}"' * bool(anchor) + ' class="appendix"' * opens_appendix
            return f"<h{level}{attributes}>{escape(text)}</h{level}>"
        case blocks.Contents(headings):
            links = [f'<a href="#{one.anchor}">{escape(one.text)}</a>' for one in headings]
            return f"<nav><strong>Contents</strong> {' '.join(links)}</nav>"
        case blocks.Note(text):
            return f'<p class="note">{escape(text)}</p>'
        case blocks.Reference(text):
            return f'<p class="reference">{escape(text)}</p>'
        case blocks.Caution(text):
            return f'<p class="caution"><strong>Warning.</strong> {escape(text)}</p>'
        case blocks.Code(text):
            return f"<pre>{html.escape(text)}</pre>"
        case Table():
            return _table(block)
        case Picture():
            return figure(block)
    return f"<p>{escape(block.text)}</p>"


def _table(table: Table) -> str:
    is_few = len(table.rows) <= _FEW_ROWS
    classes = [
        ' class="text"' * column.is_text + f' data-heading="{escape(column.heading)}"' * is_few
        for column in table.columns
    ]

    def cells(tag: str, texts: Sequence[str]) -> str:
        pairs = zip(classes, texts, strict=True)
        return "".join(f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in pairs)

    rows = [
        ('<tr class="total">' if place in table.totals else "<tr>") + cells("td", row) + "</tr>\n"
        for place, row in enumerate(table.rows)
    ]
    head = cells("th", [column.heading for column in table.columns])
    size = " short" * (len(rows) <= ROWS_KEPT_TOGETHER) + " few" * is_few
    return (
        f'<div class="sheet{size}" tabindex="0"><table>\n'
        f"<caption><div>{caption(table)}</div></caption>\n<thead><tr>{head}</tr></thead>\n"
        f"<tbody>\n{''.join(rows)}</tbody>\n</table></div>"
    )

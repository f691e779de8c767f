"""A document as HTML that needs no other file, and runs no script."""

from collections.abc import Sequence
from html import escape
from importlib import resources

from metapandas._report.blocks import Block, Caution, Code, Heading, Note, Picture, Table
from metapandas._report.writers.html_figure import figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ROWS_KEPT_TOGETHER = 20


def page(title: str, blocks: Sequence[Block]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n"
        f"<style>\n@page {{ margin: 16mm 14mm; }}\n{_style()}</style>\n</head>\n"
        f"<body>\n{_article(title, blocks, _contents(blocks))}\n</body>\n</html>\n"
    )


def fragment(title: str, blocks: Sequence[Block]) -> str:
    """For a notebook. The style applies to the report alone."""
    return f"<style>\n{_style()}</style>\n{_article(title, blocks, '')}"


def _style() -> str:
    return resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")


def _article(title: str, blocks: Sequence[Block], contents: str) -> str:
    body = "\n".join(_element(block, place) for place, block in enumerate(blocks))
    # The last two classes keep a notebook from reading a label with $ as mathematics.
    return (
        '<div class="metapandas tex2jax_ignore mathjax_ignore">\n'
        f"<h1>{escape(title)}</h1>\n{contents}\n{body}\n</div>"
    )


def _contents(blocks: Sequence[Block]) -> str:
    links = [
        f'<a href="#part-{place}">{escape(block.text)}</a>'
        for place, block in enumerate(blocks)
        if isinstance(block, Heading) and block.level == 2
    ]
    return f"<nav>{' '.join(links)}</nav>"


def _element(block: Block, place: int) -> str:
    match block:
        case Heading(text, level):
            return f'<h{level} id="part-{place}">{escape(text)}</h{level}>'
        case Note(text):
            return f'<p class="note">{escape(text)}</p>'
        case Caution(text):
            return f'<p class="caution"><strong>Warning.</strong> {escape(text)}</p>'
        case Code(text):
            return f"<pre>{escape(text)}</pre>"
        case Table():
            return _table(block)
        case Picture():
            return figure(block)
    return f"<p>{escape(block.text)}</p>"


def _table(table: Table) -> str:
    classes = [' class="text"' if column.is_text else "" for column in table.columns]

    def cells(tag: str, texts: Sequence[str]) -> str:
        pairs = zip(classes, texts, strict=True)
        return "".join(f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in pairs)

    rows = [
        ('<tr class="total">' if place in table.totals else "<tr>") + cells("td", row) + "</tr>\n"
        for place, row in enumerate(table.rows)
    ]
    head = cells("th", [column.heading for column in table.columns])
    return (
        f'<div class="sheet{" short" * (len(rows) <= _ROWS_KEPT_TOGETHER)}"><table>\n'
        f"<caption>{escape(table.caption)}</caption>\n<thead><tr>{head}</tr></thead>\n"
        f"<tbody>\n{''.join(rows)}</tbody>\n</table></div>"
    )

"""A table in a Word file, ruled as journals rule theirs.

It is written as XML, since python-docx cannot repeat a header row, and is slow cell by cell.
"""

from collections.abc import Sequence
from html import escape
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from metapandas._report.writers.paper import ROWS_KEPT_TOGETHER, Fitted, one_line, with_minus

_TWIPS_PER_POINT = 20
_RULE = 'w:val="single" w:space="0" w:color="auto"'
_STYLES = (
    f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Ruled">
    <w:name w:val="Ruled"/><w:basedOn w:val="TableNormal"/>
    <w:tblPr>
    <w:tblBorders><w:top {_RULE} w:sz="8"/><w:bottom {_RULE} w:sz="8"/></w:tblBorders>
    <w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
    </w:tblPr></w:style>""",
    f"""<w:style {nsdecls("w")} w:type="paragraph" w:customStyle="1" w:styleId="TableText">
    <w:name w:val="Table Text"/><w:basedOn w:val="Normal"/>
    <w:pPr><w:spacing w:before="25" w:after="25" w:line="240" w:lineRule="auto"/></w:pPr>
    </w:style>""",
)
_TEXT = '<w:t xml:space="preserve">'
_UNBROKEN_HYPHEN = f"</w:t><w:noBreakHyphen/>{_TEXT}"
_HEADER_CELL = f'<w:tcBorders><w:bottom {_RULE} w:sz="4"/></w:tcBorders><w:vAlign w:val="bottom"/>'


def add_table_styles(document: Any) -> None:
    document.styles.element.extend(map(parse_xml, _STYLES))


def _text(text: str) -> str:
    return f"{_TEXT}{with_minus(escape(one_line(text)), _UNBROKEN_HYPHEN)}</w:t>"


def add_table(document: Any, fitted: Fitted) -> None:
    table, rows = fitted.table, fitted.table.rows
    widths = [round(_TWIPS_PER_POINT * width) for width in fitted.widths]

    def row(texts: Sequence[str], *, header: bool, bold: bool, with_next: bool) -> str:
        font = f'<w:rPr>{"<w:b/>" * bold}<w:sz w:val="{2 * fitted.font_size}"/></w:rPr>'
        cells = [
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{_HEADER_CELL * header}</w:tcPr>'
            f'<w:p><w:pPr><w:pStyle w:val="TableText"/>{"<w:keepNext/>" * with_next}'
            f'<w:jc w:val="{"left" if column.is_text else "right"}"/>{font}</w:pPr>'
            f"<w:r>{font}{_text(text)}</w:r></w:p></w:tc>"
            for text, column, width in zip(texts, table.columns, widths, strict=True)
        ]
        repeats = "<w:tblHeader/>" * header
        return f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>"

    kept = len(rows) - 1 if len(rows) <= ROWS_KEPT_TOGETHER else 0
    head = row([column.heading for column in table.columns], header=True, bold=True, with_next=True)
    body = [
        row(texts, header=False, bold=place in table.totals, with_next=place < kept)
        for place, texts in enumerate(rows)
    ]
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    element = parse_xml(
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblStyle w:val="Ruled"/>'
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{head}{''.join(body)}</w:tbl>"
    )
    document.element.body.sectPr.addprevious(element)

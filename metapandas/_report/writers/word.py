"""A document as a Word file, with Word's own headings, captions and tables."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import docx
from docx.enum.section import WD_ORIENTATION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor
from PIL import Image

from metapandas._report import blocks
from metapandas._report.blocks import Picture, Printed, Table
from metapandas._report.writers import paper
from metapandas._report.writers.paper import one_line
from metapandas._report.writers.word_table import add_table, add_table_styles

_INK, _GREY, _AMBER = RGBColor(0x1B, 0x1F, 0x24), RGBColor(0x4A, 0x52, 0x5C), RGBColor(138, 69, 0)
_STYLES = {
    # The size of the type, its colour, and the space before and after, in points.
    "Normal": (10, _INK, 0, 6),
    "Title": (20, _INK, 0, 6),
    "Heading 1": (14, _INK, 14, 4),
    "Heading 2": (12, _INK, 12, 4),
    "Heading 3": (10.5, _INK, 10, 3),
    "Caption": (9, _INK, 8, 4),
    "Note": (8.5, _GREY, 4, 6),
    "Warning": (9.5, _AMBER, 4, 6),
    "Code": (8.5, _INK, 0, 6),
    "Bibliography": (9, _INK, 0, 3),
}
_STYLE_OF = {
    blocks.Note: "Note",
    blocks.Caution: "Warning",
    blocks.Code: "Code",
    blocks.Reference: "Bibliography",
}


def word(printed: Sequence[Printed]) -> bytes:
    document = _blank()
    if len(printed) == 1 and isinstance(printed[0], Table) and paper.is_wide(printed[0]):
        page = document.sections[0]
        page.orientation = WD_ORIENTATION.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    for place, block in enumerate(printed):
        _add(document, block, place)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def _blank() -> Any:
    """An A4 document with our styles and page numbers, and nothing of the template's author."""
    document: Any = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = (Mm(210) - Inches(paper.TEXT_WIDTH)) // 2
    page.top_margin = page.bottom_margin = Mm(20)
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Normal"]
        font, layout = document.styles[name].font, document.styles[name].paragraph_format
        font.size, font.color.rgb, layout.line_spacing = Pt(size), colour, 1.05
        # The template's headings name the theme's font, which would win over ours.
        for fonts in document.styles[name].element.xpath("w:rPr/w:rFonts"):
            fonts.attrib.clear()
        font.name = "Courier New" if name == "Code" else "Arial"
        layout.space_before, layout.space_after = Pt(before), Pt(after)
    document.styles["Warning"].paragraph_format.keep_with_next = True
    hanging = document.styles["Bibliography"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Pt(18), Pt(-18)
    add_table_styles(document)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _wrap(footer.add_run("1"), "fldSimple", instr="PAGE")
    return document


def _add(document: Any, block: Printed, place: int) -> None:
    match block:
        case blocks.Heading():
            _add_heading(document, block, str(place))
        case blocks.Contents(headings):
            line = document.add_paragraph(style="Note")
            line.add_run("Contents", "Strong")
            for heading in headings:
                line.add_run(" · ")
                _wrap(line.add_run(one_line(heading.text)), "hyperlink", anchor=heading.anchor)
        case blocks.Paragraph(text):
            line = document.add_paragraph(style=_STYLE_OF.get(type(block)))
            if isinstance(block, blocks.Caution):
                line.add_run("Warning. ", "Strong")
            line.add_run(
                text if isinstance(block, blocks.Code) else paper.with_minus(one_line(text))
            )
        case Table():
            _add_table(document, block)
        case Picture():
            _add_picture(document, block)


def _add_heading(document: Any, block: blocks.Heading, place: str) -> None:
    heading = document.add_heading(one_line(block.text), block.level - 1)
    heading.paragraph_format.page_break_before = block.opens_appendix or None
    if block.level == 1:
        document.core_properties.title = one_line(block.text)[:255]
    if block.anchor:
        heading._p.append(_element("bookmarkStart", id=place, name=block.anchor))
        heading._p.append(_element("bookmarkEnd", id=place))


def _add_table(document: Any, table: Table) -> None:
    page = document.sections[0]
    inches = (page.page_width - page.left_margin - page.right_margin) / Inches(1)
    for part, fitted in enumerate(paper.fitted(table, inches)):
        if part or table.caption:
            _caption(document, fitted.table).paragraph_format.keep_with_next = True
        add_table(document, fitted)


def _caption(document: Any, block: Table | Picture) -> Any:
    """The number is a field, so that Word renumbers it in a manuscript."""
    line = document.add_paragraph(style="Caption")
    if number := block.number:
        line.add_run(f"{number.kind} {number.prefix}")
        sequence = f"SEQ {number.kind}{number.prefix} \\* ARABIC"
        _wrap(line.add_run(str(number.count)), "fldSimple", instr=sequence)
        line.add_run(". ")
    line.add_run(one_line(block.caption) or "(continued)").bold = False
    return line


def _add_picture(document: Any, picture: Picture) -> None:
    width = Inches(picture.size[0] * paper.scale_to_fit(picture))
    for content in list(_leaves(picture)) or [io.BytesIO(picture.content)]:
        line = document.add_paragraph()
        shape = line.add_run().add_picture(content, width=width)
        line.paragraph_format.space_before = Pt(10)
        shape._inline.docPr.set("descr", one_line(picture.caption))
    line.paragraph_format.keep_with_next = True
    _caption(document, picture)


def _leaves(picture: Picture) -> Iterator[io.BytesIO]:
    """A tall forest plot as an image per page, each with the headings and the axis."""
    if picture.breaks is None:
        return
    whole, cuts = Image.open(io.BytesIO(picture.content)), picture.breaks.cuts
    dots = whole.width / picture.size[0]
    for top, end in paper.leaves(picture):
        spans = [(0, cuts[0]), (top, end), (cuts[-1], picture.size[1])]
        strips = [whole.crop((0, round(a * dots), whole.width, round(b * dots))) for a, b in spans]
        if end < cuts[-1]:
            footnotes = round(picture.breaks.end_of_footnotes * dots)
            strips[-1].paste("white", (0, 0, footnotes, strips[-1].height))
        leaf, filled = Image.new(whole.mode, (whole.width, sum(s.height for s in strips))), 0
        for strip in strips:
            leaf.paste(strip, (0, filled))
            filled += strip.height
        stream = io.BytesIO()
        leaf.save(stream, "png")
        yield stream


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): text for name, text in attributes.items()})


def _wrap(run: Any, tag: str, **attributes: str) -> None:
    """Put a run inside a field or a link, for which python-docx has no call."""
    wrapper = _element(tag, **attributes)
    run.element.addprevious(wrapper)
    wrapper.append(run.element)

"""A document as LaTeX. With a title it is a whole file, and without one a part to `\\input`."""

import unicodedata
from collections.abc import Callable, Sequence

from metapandas._report import blocks
from metapandas._report.blocks import Heading, Picture, Printed, Table
from metapandas._report.writers import paper

_PREAMBLE = rf"""\documentclass[10pt]{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{lmodern,array,booktabs,longtable,graphicx,parskip}}
\usepackage[a4paper,textwidth={paper.TEXT_WIDTH}in,vmargin=20mm]{{geometry}}
\usepackage[hidelinks]{{hyperref}}
\setlength{{\LTleft}}{{0pt}}
\setlength{{\emergencystretch}}{{3em}}
\begin{{document}}"""
_PACKAGES_OF_A_TABLE = r"% A table needs \usepackage{array,booktabs,longtable}."
_HEADINGS = {2: "section", 3: "subsection", 4: "subsubsection"}

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_MATHEMATICS = {"−": "-", "∞": r"\infty", "≤": r"\leq", "≥": r"\geq", "±": r"\pm", "×": r"\times"}
_MATHEMATICS |= {c: "\\" + (n.lower() if c.islower() else n.title()) for c, n in _GREEK.items()}
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {sign: "{" + sign + "}" for sign in "[]*`"}
    | {sign: f"${command}$" for sign, command in _MATHEMATICS.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"²": r"\textsuperscript{2}", "–": "--", "\xa0": "~"}
)

Link = Callable[[Picture], str]


def latex(printed: Sequence[Printed], link: Link) -> str:
    """`link` gives the path of a picture's file."""
    parts = [_element(block, link) for block in printed]
    if any(isinstance(block, Heading) and block.level == 1 for block in printed):
        return "\n\n".join([_PREAMBLE, *parts, r"\end{document}"]) + "\n"
    has_table = any(isinstance(block, Table) for block in printed)
    return "\n\n".join([*[_PACKAGES_OF_A_TABLE] * has_table, *parts]) + "\n"


def _escape(text: str) -> str:
    return paper.with_minus(paper.one_line(text)).translate(_ESCAPES)


def _element(block: Printed, link: Link) -> str:
    match block:
        case Heading(text, 1):
            return rf"{{\LARGE\bfseries {_escape(text)}\par}}"
        case Heading(text, level, opens_appendix, anchor):
            target = rf"\phantomsection\label{{{anchor}}}" * bool(anchor)
            command = r"\clearpage" * opens_appendix + target + "\\" + _HEADINGS[level]
            return f"{command}*{{{_escape(text)}}}"
        case blocks.Contents(headings):
            links = [rf"\hyperref[{one.anchor}]{{{_escape(one.text)}}}" for one in headings]
            return rf"{{\small\textbf{{Contents}} · {' · '.join(links)}\par}}"
        case blocks.Note(text):
            return rf"{{\footnotesize {_escape(text)}\par}}"
        case blocks.Caution(text):
            return rf"\textbf{{Warning.}} {_escape(text)}"
        case blocks.Reference(text):
            return rf"{{\small\hangindent=1.5em {_escape(text)}\par}}"
        case blocks.Code(text):
            # A label could end a verbatim environment, so the code is escaped as any text is.
            lines = [
                r"\hspace*{2em}" * line.startswith(" ") + _escape(line) for line in text.split("\n")
            ]
            return "{\\footnotesize\\ttfamily " + "\\newline\n".join(lines) + r"\par}"
        case Table():
            return "\n\n".join(map(_table, paper.fitted(block)))
        case Picture():
            return _figure(block, link(block))
    return _escape(block.text)


def _caption(block: Table | Picture) -> str:
    return rf"\textbf{{{block.number}.}} " * bool(block.number) + _escape(block.caption)


def _table(fitted: paper.Fitted) -> str:
    table, size = fitted.table, fitted.font_size

    def row(texts: Sequence[str], *, bold: bool, end: str = r"\\") -> str:
        cells = [rf"\textbf{{{_escape(text)}}}" if bold else _escape(text) for text in texts]
        return f"{' & '.join(cells)} {end}"

    columns = [
        rf">{{\ragged{'right' if column.is_text else 'left'}\arraybackslash}}"
        f"p{{{width - fitted.gutter:.0f}pt}}"
        for column, width in zip(table.columns, fitted.widths, strict=True)
    ]
    head = [r"\toprule", row([column.heading for column in table.columns], bold=True), r"\midrule"]
    caption = rf"\rlap{{\parbox{{\linewidth}}{{\small {_caption(table)}}}}}"
    title = [rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{{caption}}} \\*[3pt]"]
    end = r"\\*" if len(table.rows) <= paper.ROWS_KEPT_TOGETHER else r"\\"
    lines = [
        rf"{{\fontsize{{{size}}}{{{size + 2}}}\selectfont\setlength{{\tabcolsep}}{{{size / 2}pt}}",
        rf"\begin{{longtable}}{{{''.join(columns)}}}",
        *title * bool(table.caption),
        *[*head, r"\endfirsthead", *head, r"\endhead"],
        *(
            row(texts, bold=place in table.totals, end=end)
            for place, texts in enumerate(table.rows)
        ),
        r"\bottomrule",
        r"\end{longtable}}",
    ]
    return "\n".join(lines)


def _figure(picture: Picture, path: str) -> str:
    """It does not float, so that it stays in its section. A tall forest plot has a box per page."""
    height, scale = picture.size[1], paper.scale_to_fit(picture)

    def strip(top: float, bottom: float, left: float = 0) -> str:
        trim = f"trim={left:.3f}in {height - bottom:.3f}in 0 {top:.3f}in,clip,scale={scale:.3f}"
        return rf"\hbox{{\hspace{{{left * scale:.3f}in}}\includegraphics[{trim}]{{{path}}}}}"

    boxes = [rf"\includegraphics[scale={scale:.3f}]{{{path}}}"]
    if (breaks := picture.breaks) and (leaves := paper.leaves(picture)):
        first, last = breaks.cuts[0], breaks.cuts[-1]
        boxes = [
            rf"\vbox{{\offinterlineskip{strip(0, first)}{strip(top, end)}"
            f"{strip(last, height, breaks.end_of_footnotes * (end < last))}}}"
            for top, end in leaves
        ]
    boxes[-1] = (
        rf"\begin{{minipage}}{{\linewidth}}{boxes[-1]}\par{{\small {_caption(picture)}\par}}"
        r"\end{minipage}\bigskip"
    )
    return "\n\n".join(boxes)

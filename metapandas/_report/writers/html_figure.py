"""A picture as HTML. In print, a tall forest plot is cut between rows into leaves."""

import base64
import hashlib
import html

from metapandas._report.blocks import Breaks, Picture, Table
from metapandas._report.writers.paper import leaves, one_line

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PIXELS_PER_INCH = 96
_PRINTED_WIDTH = 7.4


def escape(text: str) -> str:
    return html.escape(one_line(text))


def caption(block: Table | Picture) -> str:
    return f"<strong>{block.number}.</strong> " * bool(block.number) + escape(block.caption)


def figure(picture: Picture) -> str:
    data = base64.b64encode(picture.content).decode("ascii")
    source = f"data:{_MEDIA_TYPES[picture.format]};base64,{data}"
    pixels = round(_PIXELS_PER_INCH * picture.size[0])
    if picture.breaks and leaves(picture, _PRINTED_WIDTH):
        kind, body = "tall", _in_leaves(picture, picture.breaks, source)
    else:
        kind, body = (
            "short",
            f'<img alt="{escape(picture.caption)}" width="{pixels}" src="{source}">',
        )
    kind += " plain" * (picture.size[0] < 6)
    return f'<figure class="{kind}">{body}<figcaption>{caption(picture)}</figcaption></figure>'


def _in_leaves(picture: Picture, breaks: Breaks, source: str) -> str:
    """The screen shows the picture whole. Each leaf repeats its headings and its axis."""
    (width, height), first, last = picture.size, breaks.cuts[0], breaks.cuts[-1]
    name = "plot-" + hashlib.sha256(picture.content).hexdigest()[:12]
    # The unit is the point: a browser would round the size of an image of a few inches.
    size = f'width="{72 * width:.2f}" height="{72 * height:.2f}"'
    image = f'<image id="{name}" {size} preserveAspectRatio="none" href="{source}"/>'

    def strip(top: float, bottom: float, content: str = f'<use href="#{name}"/>') -> str:
        view = " ".join(f"{72 * inches:.2f}" for inches in (0, top, width, bottom - top))
        return f'<svg viewBox="{view}" width="{_PIXELS_PER_INCH * width:.0f}">{content}</svg>'

    # Under some of the rows, the footnotes would seem to describe those rows alone.
    hidden = f"clip-path: inset(0 0 0 {breaks.end_of_footnotes / width:.1%})"
    foot = strip(last, height)
    axis = f'<div style="{hidden}">{foot}</div>'
    pages = [
        f'<div class="leaf">{strip(0, first)}{strip(top, end)}{foot if end == last else axis}</div>'
        for top, end in leaves(picture, _PRINTED_WIDTH)
    ]
    label = f'role="img" aria-label="{escape(picture.caption)}"'
    return f'<div class="whole" {label}>{strip(0, height, image)}</div>{"".join(pages)}'

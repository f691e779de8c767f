"""A picture as HTML. In print, a tall forest plot is cut between rows into leaves."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise

from metapandas._report.blocks import Breaks, Picture

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PIXELS_PER_INCH = 96

_PAPER = (7.4, 8.4)
"""The inches that a picture may fill on both A4 and Letter, with room for a caption."""

_MOST_SHRINKING = 1.25
"""A picture up to this many times too tall is shrunk onto one page."""


def figure(picture: Picture) -> str:
    data = base64.b64encode(picture.content).decode("ascii")
    source = f"data:{_MEDIA_TYPES[picture.format]};base64,{data}"
    caption, (width, height) = escape(picture.caption), picture.size
    room = _PAPER[1] * max(1, width / _PAPER[0])
    if picture.breaks and height > _MOST_SHRINKING * room:
        kind, body = "tall", _in_leaves(picture, picture.breaks, source, room)
    else:
        pixels = round(_PIXELS_PER_INCH * width)
        kind, body = "short", f'<img alt="{caption}" width="{pixels}" src="{source}">'
    return f'<figure class="{kind}">{body}<figcaption>{caption}</figcaption></figure>'


def _in_leaves(picture: Picture, breaks: Breaks, source: str, room: float) -> str:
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
    leaves = [
        f'<div class="leaf">{strip(0, first)}{strip(top, end)}{foot if end == last else axis}</div>'
        for top, end in pairwise(_ends_of_leaves(breaks.cuts, room - first - (height - last)))
    ]
    label = f'role="img" aria-label="{escape(picture.caption)}"'
    return f'<div class="whole" {label}>{strip(0, height, image)}</div>{"".join(leaves)}'


def _ends_of_leaves(cuts: Sequence[float], room: float) -> Iterator[float]:
    top = cuts[0]
    yield top
    for cut, following in pairwise(cuts[1:]):
        if following - top > room:
            top = cut
            yield top
    yield cuts[-1]

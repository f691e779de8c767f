"""Colours, matplotlib's styles, and the text of saved files."""

import io
import pickle

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.ndimage import binary_dilation

import metapandas as mp
from tests.plots.pictures import bcg, forest, made_up, part

STUDIES = bcg().head(5).assign(blinding=["low", "high", "unclear", "low", "low"])
PLOTS = {
    "forest": {"show_data": False},
    "funnel": {"trend": "egger", "contours": True},
    "radial": {},
    "labbe": {},
    "baujat": {},
    "bubble": {"moderator": "latitude"},
    "distribution": {},
    "orchard": {},
    "risk_of_bias": {"columns": ["blinding"]},
}


def pixels(figure):
    canvas = FigureCanvasAgg(figure.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].reshape(-1, 3).astype(int)


def draw(plot, **options):
    return getattr(STUDIES.meta.plot, plot)(ax=Figure(dpi=40), **PLOTS[plot] | options)


@pytest.mark.parametrize("plot", PLOTS)
def test_the_only_hue_is_that_of_color(plot):
    red, green, blue = pixels(draw(plot, color="red")).T
    assert (red > green + 40).any()
    assert np.abs(green - blue).max() <= 1


@pytest.mark.parametrize("plot", ["forest", "funnel", "labbe", "distribution", "risk_of_bias"])
def test_grayscale_has_no_colour(plot):
    marks = {"risk_of_bias": ["blinding"], "style": "jama"} if plot == "forest" else {}
    with style.context("grayscale"):
        assert np.ptp(pixels(draw(plot, **marks)), axis=1).max() <= 1


def test_a_style_gives_its_colours_and_its_lines():
    with mpl.rc_context({"axes.prop_cycle": mpl.cycler(color=["g", "m"]), "lines.linewidth": 3}):
        assert part(forest(STUDIES), "random").get_facecolor()[:3] == (0, 0.5, 0)
        assert part(draw("funnel"), "mean").get_linewidth() == 2
    ax = forest(STUDIES, color=("red", (0, 0, 1)))
    assert part(ax, "random").get_facecolor()[:3] == (0, 0, 1)
    assert part(draw("distribution", color=(0, 1, 0)), "curve").get_color() == (0, 1, 0)
    with pytest.raises(mp.MetaError, match="matplotlib colour"):
        draw("funnel", color="bleu")


def saved(figure, kind):
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


def test_saved_text_is_editable_and_the_settings_are_as_they_were():
    figure, before = pickle.loads(pickle.dumps(draw("forest"))), dict(mpl.rcParams)
    assert b">Aronson 1948</text>" in saved(figure, "svg")
    pdf = saved(figure, "pdf")
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf
    with pytest.raises(ValueError, match="not supported"):
        saved(figure, "docx")
    assert dict(mpl.rcParams) == before


def test_pages_of_one_pdf_keep_to_one_kind_of_font():
    """PdfPages embeds fonts after savefig is over, so text drawn as TrueType would be garbled."""
    ours, theirs = io.BytesIO(), io.BytesIO()
    figure = draw("baujat").figure
    with PdfPages(ours, metadata={"CreationDate": None}) as pages:
        pages.savefig(figure)
    del figure.savefig
    with PdfPages(theirs, metadata={"CreationDate": None}) as pages:
        pages.savefig(figure)
    assert len(ours.getvalue()) == pytest.approx(len(theirs.getvalue()), abs=20)


@pytest.mark.parametrize("outlined", [False, True])
def test_the_quick_text_of_a_table_stands_where_ordinary_text_would(outlined):
    ax = forest(made_up(3))
    ax.figure.set_dpi(150)
    for text in ax.texts:
        text.outlined = outlined
    quick = pixels(ax.figure)[:, 0] < 128
    for text in ax.texts:
        text.__class__ = Text
    usual = pixels(ax.figure)[:, 0] < 128
    shape = FigureCanvasAgg(ax.figure).get_width_height()[::-1]
    near = [
        binary_dilation(dark.reshape(shape), np.ones((5, 5))).ravel() for dark in (usual, quick)
    ]
    assert not (quick & ~near[0]).any()
    assert not (usual & ~near[1]).any()

"""Makes `savefig` write text that a journal can edit: TrueType in PDF and EPS, and text in SVG.

matplotlib reads the kind of font from its global settings while it saves, and has no keyword for
it. So each figure of ours sets them for the length of its own `savefig`, and puts them back.
"""

import threading
from dataclasses import dataclass
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

_EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
_SAVING = threading.RLock()


def keep_text_editable(figure: Figure) -> None:
    vars(figure).setdefault("savefig", _EditableSave(figure))


@dataclass(frozen=True)
class _EditableSave:
    """Figure.savefig, with text that stays editable. It is a class so that figures still pickle."""

    figure: Figure

    def __call__(self, fname: Any, **keywords: Any) -> None:
        settings: dict[Any, Any] = dict(_EDITABLE)
        # PdfPages embeds its fonts when it is closed, and they must be of the kind that was drawn.
        if hasattr(fname, "attach_note") or not self._has_truetype_fonts():
            del settings["pdf.fonttype"], settings["ps.fonttype"]
        with _SAVING:
            before = {name: rcParams[name] for name in settings}
            rcParams.update(settings)
            try:
                type(self.figure).savefig(self.figure, fname, **keywords)
            finally:
                rcParams.update(before)

    def _has_truetype_fonts(self) -> bool:
        """An OpenType font that is embedded as TrueType makes an invalid PDF."""
        families = {name for text in self.figure.findobj(Text) for name in text.get_fontfamily()}
        fonts = (font_manager.FontProperties(family=[name]) for name in families)
        return all(str(font_manager.findfont(font)).lower().endswith(".ttf") for font in fonts)

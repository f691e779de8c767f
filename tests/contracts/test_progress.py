import io
import sys

import pytest

from metapandas import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_on(screen, monkeypatch, quiet=0):
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(_progress, "QUIET_SECONDS", quiet)
    for _ in _progress.tracked(range(2), "Outer"):
        assert list(_progress.tracked("a", "Inner")) == ["a"]
    assert not _progress.showing.locked()
    return screen.getvalue()


def test_long_work_shows_a_bar_and_wipes_it(monkeypatch):
    monkeypatch.delenv(_progress.SWITCH, raising=False)
    shown = shown_on(Terminal(), monkeypatch)
    assert "Outer:  50%" in shown
    assert "Inner" not in shown
    assert shown.endswith(" \r")


@pytest.mark.parametrize(
    ("screen", "quiet", "switch"), [(Terminal, 60, ""), (io.StringIO, 0, ""), (Terminal, 0, "0")]
)
def test_short_work_a_pipe_and_the_switch_show_none(monkeypatch, screen, quiet, switch):
    monkeypatch.setenv(_progress.SWITCH, switch)
    assert shown_on(screen(), monkeypatch, quiet) == ""

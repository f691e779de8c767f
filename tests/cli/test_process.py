"""What only a real pipe or terminal shows."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from metapandas._cli import progress, tables

COMMAND = [sys.executable, "-m", "metapandas"]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX pipes and terminals")


def test_a_closed_pipe_ends_the_run_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "load", "bcg"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_data_are_utf8_in_any_locale():
    sheet = "study,effect\n李 2004,0.5\n".encode()
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    line = [*COMMAND, "read_studies", "-"]
    assert subprocess.run(line, input=sheet, capture_output=True, env=environment).stdout == sheet


def test_a_terminal_gets_a_table():
    screen, terminal = os.openpty()
    subprocess.run([*COMMAND, "pool", "-"], input=b"yi,vi\n1,1\n3,1\n", stdout=terminal, check=True)
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)
    assert ["ci_low", "0.6141", "0.04004"] in [line.split() for line in shown.splitlines()]


@pytest.mark.parametrize("form", ["csv", "tsv", "json", "html", "txt", "md", "tex"])
def test_no_label_steers_a_terminal(run, monkeypatch, form):
    screen, terminal = os.openpty()
    with open(terminal, "w") as stdout:
        monkeypatch.setattr(sys, "stdout", stdout)
        done = run(f"read_studies - --format {form}", "study,effect\nA\x1b[2J\x9b1m,1\n")
        assert done.status == 0, done.err
        shown = os.read(screen, 10_000).decode()
    os.close(screen)
    assert "2J" in shown
    assert not {"\x1b", "\x9b"} & set(shown)


def test_an_open_file_is_appended_to(run):
    Path("log").write_text("keep\n")
    with open("log", "a") as log:
        assert run(f"load bcg -o /dev/fd/{log.fileno()}").status == 0
        subprocess.run([*COMMAND, "load", "bcg", "-o", "/dev/stdout"], stdout=log, check=True)
    assert Path("log").read_text() == "keep\n" + 2 * run("load bcg").out


def test_sigterm_leaves_no_draft(run, monkeypatch):
    def stopped_halfway(table, stream):
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    before = sorted(os.listdir())
    monkeypatch.setitem(tables.WRITERS, "csv", stopped_halfway)
    assert run("load bcg -o out.csv").status == 143
    assert sorted(os.listdir()) == before
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    written = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            written.set()

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    work = progress.Progress()
    work.doing = "Reading"
    with work.shown():
        assert written.wait(30)
    assert screen.getvalue().startswith("\rReading (")
    assert screen.getvalue().endswith(" \r")

"""Runs the examples of the README and of every page of the manual, and follows their links."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from metapandas import __version__

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES.remove(ROOT / "docs" / "index.md")
BLOCK = re.compile(r"^```([\w{}]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def run_python(code, scope, page):
    exec(compile(code, page.name, "exec"), scope)


def run_pycon(code, scope, page):
    examples = doctest.DocTestParser().get_doctest(code, scope, page.name, page.name, 0)
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(examples, clear_globs=False)
    scope.update(examples.globs)
    assert outcome.failed == 0


def run_console(code, scope, page):
    """Each `$ ` line must succeed, and print what stands below it, if anything does."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.M):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        printed = done.stderr + done.stdout
        assert not shown.strip() or doctest.OutputChecker().check_output(shown, printed, FLAGS), (
            printed
        )


RUNNERS = {"python": run_python, "pycon": run_pycon, "console": run_console}


@pytest.mark.filterwarnings("ignore::metapandas.MetaWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    scope = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in {*RUNNERS, "text", "sh", "{bibliography}"}
        if language in RUNNERS:
            RUNNERS[language](code, scope, page)
        plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")

"""The report's page in a real browser."""

import shutil

import pytest

from tests.report.test_report import HOSTILE
from tests.tables import in_roles

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no chromium is installed")

MARKUP = "<img src=x onerror=document.title='run'><b id=bold>x</b>"
UNBROKEN = "W" * 90


@pytest.fixture(scope="module")
def page():
    trials = in_roles("bcg")[:2].assign(study=[HOSTILE, MARKUP], allocation=[MARKUP, UNBROKEN])
    words = {"title": UNBROKEN, "arms": (MARKUP, "placebo"), "favours": (MARKUP, "placebo")}
    report = trials.meta.effects("RR").meta.report(subgroup="allocation", **words)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER)
        tab = browser.new_page(viewport={"width": 390, "height": 800})
        tab.set_content(report.to_html())
        yield tab
        browser.close()


def test_the_page_does_not_scroll_sideways_on_a_phone(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_no_label_becomes_markup(page):
    assert page.locator("script, b, img:not([src^='data:image/'])").count() == 0
    assert page.title() == UNBROKEN
    assert page.get_by_role("cell", name=MARKUP, exact=True).count() > 0


def test_every_picture_loads_and_every_link_has_its_target(page):
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 4
    assert all(widths)
    targets = page.evaluate("[...document.links].map(link => document.querySelector(link.hash))")
    assert len(targets) > 5
    assert all(targets)

"""The page in Chromium: offline, without errors, searched, sorted and printed."""

import re
import shutil
import subprocess
import tomllib
from importlib.resources import files
from importlib.util import find_spec

import pytest

from femrs.common.messages import Log
from femrs.report.html.page import render_page
from femrs.report.sections.contents import build_sections
from tests.cli.support import PAVILION
from tests.report.support import CORE, PRINTED_NAME, BlankRenderer, build_hostile_model
from tests.support import models
from tests.support.needs import need

pytestmark = pytest.mark.browser

PAPERS = {"A4": (595, 842), "Letter": (612, 792)}  # in points


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    need(find_spec("playwright") and shutil.which("chromium"), "the page's tests need Playwright and Chromium")
    from playwright.sync_api import sync_playwright

    problems = []

    def visit(data):
        results, path = models.run(data), tmp_path_factory.mktemp("page") / "report.html"
        path.write_bytes(render_page(results, build_sections(results), "model.toml", Log(), BlankRenderer()))
        tab = browser.new_page(offline=True)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda problem: problems.append(problem))
        tab.on("request", lambda sent: sent.url.startswith(("data:", path.as_uri())) or problems.append(sent.url))
        tab.goto(path.as_uri())
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert problems == []
        return tab

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        yield visit
        browser.close()
    assert problems == []


def get_cells(box, column):
    return box.locator(f"tbody td:nth-child({column})").all_text_contents()


def test_a_long_table_is_searched_and_sorted_over_all_its_rows(visit):
    data = models.column(mass=0) | {"loads": {"w": {"nodes": {"top": {"fx": -600, "my": 900}}}}}
    models.divide(data, "C", 30)
    box = visit(data).locator(".table", has_text="Frames: static cases")
    assert "30 of 60 rows" in box.inner_text()
    box.locator("th", has_text="M3").click()
    assert get_cells(box, 10)[:2] == ["900.0", "840.0"]
    box.locator("th", has_text="M3").press("Enter")
    assert get_cells(box, 10)[:2] == ["\N{MINUS SIGN}900.0", "\N{MINUS SIGN}840.0"]
    box.locator("th", has_text="Frame").click()
    assert get_cells(box, 2)[18:22] == ["C9", "C9", "C10", "C10"]
    box.get_by_role("searchbox").fill("c15 J")
    assert (get_cells(box, 2), get_cells(box, 10)) == (["C15"], ["60.0"])
    assert '1 of 60 rows, by Frame ascending; 1 match "c15 J"' in box.inner_text()
    box.get_by_role("searchbox").fill("")
    box.get_by_role("button").click()
    assert len(get_cells(box, 2)) == 60


def test_names_stay_text_when_the_script_redraws_them(visit):
    tab = visit(build_hostile_model())
    assert tab.title() == tab.locator("h1").text_content() == PRINTED_NAME
    box = tab.locator("div.table", has_text="Frames: peaks")
    before = box.locator("tbody td").all_text_contents()
    box.get_by_role("searchbox").fill("<script>")
    assert get_cells(box, 1) == [PRINTED_NAME, PRINTED_NAME]
    assert box.locator("tbody td").all_text_contents() == before


def test_the_report_prints_on_both_papers_with_one_page_to_sign_and_nothing_clipped(visit, tmp_path):
    need(shutil.which("pdftotext"), "reading a PDF needs Poppler")
    tab = visit(tomllib.loads(PAVILION))
    for paper, (width, height) in PAPERS.items():
        tab.pdf(path=tmp_path / "a.pdf", format=paper)
        read = subprocess.run(["pdftotext", "-bbox", tmp_path / "a.pdf", "-"], capture_output=True, encoding="utf-8")
        pages = read.stdout.split("<page ")[1:]
        first = " ".join(re.findall(r">(.*)</word>", pages[0]))
        assert all(words in first for words in ("Assumptions", "519.7", "Checked by", f"page 1 of {len(pages)}"))
        assert max(map(float, re.findall(r'xMax="([\d.]+)', read.stdout))) < width - 40
        assert max(map(float, re.findall(r'yMax="([\d.]+)', read.stdout))) < height - 15
    # Chromium shrinks a page that overflows, so look for that at the narrower paper's width, 178 mm.
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 673, "height": 900})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 673


def test_a_designed_core_with_a_record_is_signed_on_its_first_page_and_no_page_is_nearly_empty(visit, tmp_path):
    need(shutil.which("pdftotext"), "reading a PDF needs Poppler")
    record = files("femrs_models") / "artificial-1.csv"
    tab = visit(tomllib.loads(CORE) | {"histories": {"shake": {"x": {"file": str(record)}}}})
    for paper, (_, height) in PAPERS.items():
        tab.pdf(path=tmp_path / "a.pdf", format=paper)
        read = subprocess.run(["pdftotext", "-bbox", tmp_path / "a.pdf", "-"], capture_output=True, encoding="utf-8")
        pages = read.stdout.split("<page ")[1:]
        assert (">Checked<" in pages[0], ">Contents<" in pages[0]) == (True, False)
        for text in pages[:-1]:
            above_the_footer = [y for y in map(float, re.findall(r'yMax="([\d.]+)', text)) if y < height - 45]
            assert max(above_the_footer) > 0.4 * height

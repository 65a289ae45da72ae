"""The page and the notebook's view, in headless Chromium."""

import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from femrs_viewer.page import build_page

import femrs
from femrs.report.scene.scene import Choice, Scene
from tests.support import models
from tests.support.needs import need
from tests.viewer.support import MARKUP_NAME, build_scene, differ, find_colored, load_bundled, pixels

pytestmark = pytest.mark.browser

QUIET = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="module")
def browser():
    need(find_spec("playwright") and shutil.which("chromium"), "the page's tests need Playwright and Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def open_page(browser, tmp_path):
    """Yield a function that opens HTML, paused. The page must cause no error and request no other file."""
    tab = browser.new_page(viewport={"width": 900, "height": 640}, offline=True, reduced_motion="reduce")
    file, errors = tmp_path / "page.html", []
    tab.on("console", lambda message: message.type == "error" and errors.append(message.text))
    tab.on("pageerror", lambda error: errors.append(str(error)))
    tab.on("request", lambda request: request.url != file.as_uri() and errors.append(request.url))

    def open_(text):
        file.write_text(text, encoding="utf-8")
        tab.goto(file.as_uri())
        tab.frames[-1].wait_for_selector("body[data-ready]")
        return tab

    yield open_
    tab.close()
    assert errors == []


def take_screenshot(tab):
    return pixels(tab.screenshot(clip=tab.frames[-1].locator("#picture").bounding_box()))


def test_the_page_steps_orbits_and_animates(open_page, tower):
    tab = open_page(build_page(Scene.from_results(tower), Choice(mode=1)))
    assert tab.inner_text("h1") == f"Mode 2: {tower.modes.names[1]}"
    assert tab.locator("option").count() == len(tower.modes) + 3
    second = take_screenshot(tab)
    assert find_colored(second).mean() > 0.03
    tab.keyboard.press("ArrowLeft")
    first = take_screenshot(tab)
    assert differ(first, second) > 0.02
    tab.mouse.move(400, 350)
    tab.mouse.down()
    tab.mouse.move(520, 380)
    tab.mouse.up()
    turned = take_screenshot(tab)
    assert differ(turned, first) > 0.03
    tab.keyboard.press("Space")
    # Not wait_for_function, which in older Playwright needs the eval that the page forbids.
    assert any(tab.wait_for_timeout(50) or tab.evaluate("state.clock > 300") for _ in range(600))
    assert any(differ(take_screenshot(tab), turned) > 0.01 for _ in range(5))
    tab.select_option("#slide", label="Response: quake")
    assert tab.inner_text("figcaption") == "Peak ux (m)"
    assert not tab.is_visible("#pause")


def test_the_page_draws_the_shape_that_was_solved(open_page):
    scene = build_scene(models.column())
    rows, columns = np.nonzero(
        find_colored(take_screenshot(open_page(build_page(scene, Choice(lines=True, undeformed=False), "xz"))))
    )
    s = (rows.max() - rows) / np.ptp(rows)
    tip = scene.build_slide(Choice()).scale_factor * scene.results.modes.shapes.nodes["top", "ux"][0] * np.ptp(rows) / 3
    assert abs(tip) > 20
    assert abs(columns - columns[s < 0.05].mean() - tip * s**2 * (3 - s) / 2).max() < 2


def test_names_stay_text_in_a_notebook(open_page):
    data = models.column() | {"title": MARKUP_NAME, "loads": {MARKUP_NAME: {}}}
    results = models.run(data)
    tab = open_page(f"<meta charset=utf-8><title>notebook</title>{results._repr_html_()}")
    frame, text = tab.frames[-1], MARKUP_NAME.replace("\x1b", "\\x1b")
    assert frame.inner_text("#title") == frame.title() == text
    assert text in frame.locator("option").last.text_content()
    assert text in tab.inner_text("p")  # the warning that the case is empty
    assert tab.title() == "notebook"
    assert find_colored(take_screenshot(tab)).mean() > 0.01


def test_a_model_is_displayed_without_solving(open_page, monkeypatch):
    monkeypatch.setattr("femrs.analysis.prepare.build_system", None)
    tab = open_page(load_bundled("five-podium")._repr_html_())
    assert "shells" in tab.frames[-1].inner_text("#detail")
    assert find_colored(take_screenshot(tab)).mean() > 0.03


def test_an_empty_model_is_described_as_empty():
    shown = femrs.Model(force="kN", length="m", title="<b>")._repr_html_()
    assert "empty" in shown
    assert "<b>" not in shown

"""The built book in headless Chromium."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from .shown import HTML, PAGES

SLIDERS = ["multiplicative_functionals", "ak_economy", "shock_elasticities"]
PROSE = """() => {
    const article = document.querySelector('article').cloneNode(true);
    article.querySelectorAll('pre, code, mjx-container, .cell_output').forEach(e => e.remove());
    return article.textContent;
}"""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_renders_from_disk_on_a_phone(visit, name):
    page = visit(
        (HTML / "lectures" / f"{name}.html").as_uri(), viewport={"width": 390, "height": 800}
    )
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    page.evaluate(
        "for (d of document.querySelectorAll('.toggle')) d.classList.remove('toggle-hidden')"
    )

    assert page.problems == []
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror, .problematic").count() == 0
    # MathJax shows a macro that it does not know in red.
    assert page.locator("mjx-mtext[style*='red']").count() == 0
    assert (
        re.findall(r".{0,30}(?:\$|`|\\[a-z(]|\{[a-z-]+\}|:::|\*\*).{0,30}", page.evaluate(PROSE))
        == []
    )
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.src)") == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_menu_opens_on_a_phone(visit, site):
    page = visit(f"{site}/lectures/intro.html", viewport={"width": 390, "height": 800})
    link = page.locator(".bd-docs-nav a[href*='welfare_cost']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    expect(link).to_be_in_viewport()


def test_search_finds_the_peculiar_property(visit, site):
    page = visit(f"{site}/search.html?q=peculiar+property")
    expect(
        page.locator("#search-results a[href*='multiplicative_functionals']").first
    ).to_be_visible()


@pytest.mark.parametrize("name", SLIDERS)
def test_a_slider_changes_its_figure_by_keyboard(visit, site, name):
    page = visit(f"{site}/lectures/{name}.html")
    slider = page.locator(".gr-slider").first
    frame, value = slider.locator("img:visible"), slider.locator("output")
    slider.locator("input").press("Home")
    before = frame.get_attribute("src"), value.inner_text(), frame.bounding_box()["width"]
    slider.locator("input").press("ArrowRight")
    assert frame.get_attribute("src") != before[0]
    assert value.inner_text() != before[1]
    assert frame.bounding_box()["width"] == before[2]


@pytest.mark.parametrize("name", SLIDERS)
def test_a_slider_shows_one_frame_without_scripts(visit, site, name):
    slider = (
        visit(f"{site}/lectures/{name}.html", java_script_enabled=False).locator(".gr-slider").first
    )
    assert (
        slider.locator("img:visible").get_attribute("data-value")
        == slider.locator("output").inner_text()
    )


@pytest.mark.parametrize("name", SLIDERS)
def test_figures_are_dark_on_light_in_dark_mode(visit, site, name):
    page = visit(f"{site}/lectures/{name}.html", color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    for image in [
        page.locator(".cell_output img").first,
        page.locator(".gr-slider img:visible").first,
    ]:
        grey = np.asarray(Image.open(io.BytesIO(image.screenshot())).convert("L"))
        assert np.median(grey) > 200
        assert np.quantile(grey, 0.002) < 90

"""Drives the explorer's page in Chromium, which draws it without a graphics card."""

import shutil
from contextlib import contextmanager

import pytest

_IDLE = """() => window.explorer && explorer.gl.loaded() && !explorer.gl.isMoving()
    && ["loading", "stop"].every((id) => document.getElementById(id).hidden)
    && document.getElementById("selection").ariaBusy === "false"
    && !document.getElementById("about").innerText.includes("Working")"""

_PIXEL = """({x, y}) => {
    const box = explorer.gl.getCanvas().getBoundingClientRect();
    const pixel = explorer.gl.project(explorer.toLngLat([x, y]));
    return [box.left + pixel.x, box.top + pixel.y];
}"""


def find_chromium():
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def settle(page):
    """Wait until the map is drawn and the panels have their answers."""
    # wait_for_function would evaluate a string in the page, which its security policy forbids.
    for _ in range(600):
        if page.evaluate(_IDLE):
            return
        page.wait_for_timeout(100)
    raise TimeoutError(page.locator("body").inner_text())


def pixel_of(page, place):
    return page.evaluate(_PIXEL, place)


def click(page, place):
    page.mouse.click(*pixel_of(page, place))
    settle(page)


def drawn(page, layer, name):
    """The values of one property among what the map is showing."""
    script = """([layer, name]) =>
        explorer.gl.queryRenderedFeatures({layers: [layer]}).map((f) => f.properties[name])"""
    return set(page.evaluate(script, [layer, name]))


def fact(page, name):
    return page.locator(f"#selection dt:text-is('{name}') + dd")


def expectations():
    """Playwright's `expect`. Where Playwright is not installed, the module that asks is skipped."""
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=60_000)
    return expect


def run_cypher(page, text):
    page.get_by_role("textbox", name="Cypher").fill(text)
    page.get_by_role("button", name="Run").click()
    settle(page)
    return page.locator("#answer")

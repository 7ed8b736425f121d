"""What the map draws, in a real browser and from both kinds of store."""

import re

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial import Delaunay

import orograph
from support.browser import click, drawn, expectations, fact, pixel_of, settle
from support.exploring import (
    DEEP,
    MESA,
    ODD_NAME,
    SHALLOW,
    SUMMIT,
    TWINS,
    centre,
    moor,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::orograph.OrographWarning")]
expect = expectations()


def test_attachments_come_and_go_without_a_restart(open_moor, moor_store, terrain_name):
    page = open_moor()
    place = centre(60, 90)
    huts = pa.table({"name": [ODD_NAME], "`beds`": [12], "x": [place["x"]], "y": [place["y"]]})
    moor_store.attach(huts, "Hut", terrain=terrain_name)
    expect(page.get_by_label("Hut", exact=True)).to_be_checked()
    settle(page)
    assert drawn(page, "Hut_nodes labels", "name") == {ODD_NAME}
    click(page, place)
    expect(page.locator("#selection h2")).to_have_text(ODD_NAME)
    expect(fact(page, "`beds`")).to_have_text("12")
    expect(fact(page, "LIES_IN →")).to_contain_text("Hill")
    assert page.locator("img[src=x]").count() == 0

    moor_store.attach(moor(), "Heights", to="Catchment", terrain=terrain_name)
    moor_store.detach("Hut", terrain=terrain_name)
    expect(page.get_by_label("Hut", exact=True)).to_have_count(0)
    expect(page.locator("#selection")).to_contain_text("has since been replaced")
    settle(page)
    assert len(drawn(page, "Heights_nodes", "class")) > 1


def test_runoff_fills_and_joins_ponds_and_a_click_steps_through_them(open_moor):
    page = open_moor("layers=peaks,depressions")
    z, level = moor().z[30:50, 40:62], -3099.625
    click(page, DEEP)
    volume = f"{100 * np.sum(level - z):,.0f} m³"
    expect(page.locator(".figure")).to_have_text(["44,000 m²", volume])
    # The flag and the panel give one figure.
    assert drawn(page, "selected labels", "label") == {"Bottom -3,110 m", "Spill -3,099.63 m"}
    expect(fact(page, "Level")).to_have_text("-3,099.63 m")
    assert "water" in drawn(page, "selected lines", "role")
    inner = fact(page, "Holds").get_by_role("button")
    expect(inner).to_have_text([re.compile("140,000 m³"), re.compile("60,000 m³")])
    inner.last.click()
    expect(page.locator(".figure")).to_have_text(["20,000 m²", "60,000 m³"])
    fact(page, "Lies within").get_by_role("button").click()
    expect(page.locator(".figure").last).to_have_text(volume)

    def ponds_at(place):
        script = """([x, y]) => {
            const box = explorer.gl.getCanvas().getBoundingClientRect();
            return explorer.gl
                .queryRenderedFeatures([x - box.left, y - box.top], {layers: ["ponds"]})
                .map(({properties}) => properties.area);
        }"""
        return page.evaluate(script, pixel_of(page, place))

    assert ponds_at(DEEP) == ponds_at(SHALLOW) == [44_000]
    page.get_by_label("Runoff").press("Home")
    settle(page)
    assert ponds_at(DEEP) == ponds_at(SHALLOW) == []
    page.evaluate("location.hash = 'layers=depressions&runoff=0.2'")
    expect(page.locator("#runoff-value")).to_have_text("200 mm")
    settle(page)
    assert ponds_at(DEEP) == ponds_at(SHALLOW) == [20_000] and ponds_at(centre(40, 50.5)) == []


def test_a_mount_leads_with_its_size_and_marks_its_end(open_moor):
    page = open_moor("layers=mounts")
    click(page, MESA)
    expect(fact(page, "Top")).to_have_text("-3,080 m")
    expect(page.locator(".figure").first).to_have_text("20,000 m²")
    expect(fact(page, "Holds").get_by_role("button")).to_have_count(2)
    level = fact(page, "Level").inner_text()
    assert drawn(page, "selected labels", "label") == {"Top -3,080 m", f"Ends at {level}"}
    assert drawn(page, "selected lines", "role") == {"contour"}


def test_a_river_has_its_steepness_its_valley_and_a_reason_to_climb(open_moor):
    page = open_moor("layers=streams")
    page.get_by_label("Colour by steepness").check()
    settle(page)
    assert len(drawn(page, "streams", "class") - {None, -1}) > 1
    click(page, centre(40, 80))
    expect(page.get_by_role("img", name="Cross-section")).to_be_visible()
    assert "section" in drawn(page, "selected lines", "role")
    expect(page.locator("#selection")).to_contain_text("climbs by up to 10.4 m, where it fills a")
    click(page, centre(40, 20))
    expect(page.locator("#selection")).not_to_contain_text("climbs")


def test_no_landform_is_crowded_out(open_moor, moor_store, terrain_name):
    page = open_moor("layers=peaks,pits,saddles,depressions")
    expect(page.locator("#prominence-value")).to_have_text("all")
    terrain = moor_store.terrain(terrain_name)
    for label in ("Peak", "Pit", "Saddle"):
        placed = terrain.table(label).select(["id", "x"]).drop_null()
        assert drawn(page, f"{label.lower()}s", "id") == set(placed["id"].to_pylist())
    assert 44_000 in drawn(page, "ponds", "area")
    assert -2876.5 in drawn(page, "peaks labels", "z")

    page.get_by_role("button", name="Run").click()
    page.locator("#answer tbody tr").first.get_by_text("Peak").click()
    expect(fact(page, "Height")).to_have_text("-2,876.5 m")
    expect(page.locator("#answer th").last).to_have_text("prominence (m)")


def test_a_click_or_a_key_meets_what_it_is_aimed_at(open_moor):
    page = open_moor("layers=peaks")
    x, y = pixel_of(page, SUMMIT)
    page.mouse.click(x + 14, y - 15)  # on its label, and far from its symbol
    expect(fact(page, "Height")).to_have_text("-2,876.5 m")
    for place, height in zip(TWINS[::-1], ("-3,060 m", "-3,040 m"), strict=True):
        page.keyboard.press("Escape")
        click(page, place)
        expect(fact(page, "Height")).to_have_text(height)

    page.keyboard.press("Escape")
    canvas = page.locator("canvas.maplibregl-canvas")
    box = canvas.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for axis, key in enumerate(("ArrowRight", "ArrowUp")):
        for _ in range(60):
            if abs(pixel_of(page, SUMMIT)[axis] - middle[axis]) > 7.5:
                canvas.press(key)
    settle(page)
    canvas.press("Enter")
    expect(fact(page, "Height")).to_have_text("-2,876.5 m")


def test_a_steep_tin_is_lowered_in_3d_and_says_that_it_has_no_drainage(store, terrain_name, visit):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 300))
    triangles = Delaunay(np.column_stack([x, y])).simplices
    tin = orograph.Tin(np.column_stack([x, y, 1000 - 14 * np.hypot(x - 50, y - 50)]), triangles)
    store.ingest(tin, terrain_name)
    with store.explore(terrain_name) as explorer:
        page = visit(explorer.url)
        page.get_by_label("3D").check()
        exaggeration = float(page.locator("#exaggeration-value").inner_text()[:-1])
        assert 10 < exaggeration * np.ptp(tin.points[:, 2]) < 70  # on a base of 100 m
        for example in ("The steepest reaches", "Sinkholes and craters"):
            page.get_by_label("Examples").select_option(example)
            page.get_by_role("button", name="Run").click()
            settle(page)
            expect(page.locator("#answer")).to_contain_text("TIN")
        page.close()

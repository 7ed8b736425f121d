"""The page in a real browser: clicks, the console, the keyboard and the address."""

import csv
import json
import re

import pyogrio
import pytest

import orograph
from support.browser import click, drawn, expectations, fact, pixel_of, settle
from support.exploring import COL, HIGH, HOLE, LOW, ODD_NAME, centre, twin_cones

pytestmark = pytest.mark.slow

expect = expectations()


def test_clicks_give_the_known_answers(visit, explorer, tmp_path):
    page = visit(explorer.url)
    page.mouse.move(*pixel_of(page, centre(20, 30)))
    expect(page.locator("#readout")).to_have_text(re.compile(r"x 50030\d.*y 399979\d.* 400 m"))
    bar = page.locator("#scale div").bounding_box()["width"]
    apart = pixel_of(page, LOW)[0] - pixel_of(page, HIGH)[0]
    assert page.locator("#scale").inner_text() == f"{round(600 * bar / apart, -1):.0f} m"

    click(page, LOW)
    expect(fact(page, "Prominence")).to_have_text("100 m")
    assert drawn(page, "selected labels", "label") == {
        "Peak 400 m",
        "Key col 300 m",
        "Parent 500 m",
    }
    assert drawn(page, "selected lines", "role") == {"hill", "crest"}
    fact(page, "KEY_COL →").get_by_role("button").click()
    expect(fact(page, "Height")).to_have_text("300 m")

    page.keyboard.press("Escape")
    page.get_by_label("Depressions").check()
    settle(page)
    click(page, HOLE)
    expect(fact(page, "Bottom")).to_have_text("250 m")
    assert "spill" in drawn(page, "selected points", "role")

    slope = centre(20, 98)
    click(page, slope)
    true = orograph.drainage_network(twin_cones()).watershed(**slope)
    expect(page.locator(".figure")).to_have_text(f"{true.area:,.0f} m²")
    assert drawn(page, "selected lines", "role") == {"watershed", "flow"}

    click(page, centre(70, 73))  # in the crease between the cones
    expect(page.get_by_role("img", name="Long profile")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("group", name="Download watershed").get_by_text("GeoPackage").click()
    download.value.save_as(tmp_path / "watershed.gpkg")
    (outline,) = pyogrio.read_dataframe(tmp_path / "watershed.gpkg").geometry
    assert outline.area >= 20_000


def test_the_console(visit, explorer):
    page = visit(explorer.url)
    text, answer = page.get_by_role("textbox", name="Cypher"), page.locator("#answer")
    run = page.get_by_role("button", name="Run")
    text.fill("MATCH (p:Peak RETURN p")
    run.click()
    expect(answer.get_by_role("alert")).to_contain_text("The query failed")

    text.fill(
        "MATCH (p:Peak {terrain: $terrain}) WHERE p.z > $least "
        "RETURN p.x AS x, p.y AS y, p.z AS z, $note AS note"
    )
    page.get_by_role("textbox", name="least", exact=True).fill("450")
    page.get_by_role("textbox", name="note").fill(ODD_NAME)
    text.press("Control+Enter")
    expect(answer.locator("tbody td")).to_have_text(["Zoom", "500305", "3999595", "500", ODD_NAME])
    settle(page)
    assert drawn(page, "found points", "z") == {500}
    files = {}
    for name in ("CSV", "GeoJSON"):
        with page.expect_download() as download:
            answer.get_by_text(name).click()
        files[name] = download.value.path().read_text(encoding="utf-8")
    assert [row["note"] for row in csv.DictReader(files["CSV"].splitlines())] == [f"'{ODD_NAME}"]
    assert json.loads(files["GeoJSON"])["features"][0]["properties"]["z"] == 500

    page.get_by_label("Examples").select_option("The passes that matter")
    run.click()
    expect(answer.locator("tbody td")).to_have_text(["Zoom", "500705", "3999595", "300", "100"])
    page.get_by_label("Examples").select_option("peaks")
    page.get_by_role("textbox", name="limit").fill("2")
    page.get_by_role("button", name="Ask").click()
    expect(answer).to_contain_text("2 rows")

    expect(page.get_by_role("img", name="Horton's plot")).to_be_visible()
    page.get_by_text("Checks", exact=True).click()
    expect(page.locator("#about")).to_contain_text(re.compile(r"All \d+ checks pass"))


def test_the_keyboard_a_narrow_window_and_the_address(visit, explorer):
    page = visit(f"{explorer.url}#view={COL['x']},{COL['y']},-0.5&layers=peaks,saddles")
    page.set_viewport_size({"width": 360, "height": 520})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_label("Terrain", exact=True).focus()
    page.keyboard.press("Tab")
    settle(page)
    page.keyboard.press("Enter")
    expect(page.locator("#selection h2")).to_contain_text("Saddle")

    assert {400, 500} <= drawn(page, "peaks", "z")
    page.get_by_label("Least prominence").press("End")
    settle(page)
    assert drawn(page, "peaks", "z") == {500}
    page.get_by_label("3D").press("Space")
    settle(page)
    before = page.evaluate("explorer.camera")
    assert before["pitch"] > 0
    page.reload()
    settle(page)
    assert page.evaluate("explorer.camera") == pytest.approx(before, abs=0.5)
    assert drawn(page, "peaks", "z") == {500}
    expect(page.locator("#selection h2")).to_contain_text("Saddle")

    # The peak stands as high, against the 600 m between the two, as the exaggeration says.
    script = """([high, low]) => {
        const place = ({x, y}) => maplibregl.LngLat.convert(explorer.toLngLat([x, y]));
        const height = (peak) => explorer.gl.queryTerrainElevation(place(peak));
        return (height(high) - height(low)) / place(high).distanceTo(place(low));
    }"""
    exaggeration = float(page.locator("#exaggeration-value").inner_text()[:-1])
    assert page.evaluate(script, [HIGH, LOW]) == pytest.approx(exaggeration * 100 / 600, rel=0.03)


def test_names_stay_text_and_a_dropped_terrain_leaves_the_map(visit, explorer, cones_store):
    page = visit(explorer.url)
    page.get_by_label("Terrain", exact=True).select_option(ODD_NAME)
    expect(page.locator("#about h2")).to_have_text(ODD_NAME)
    settle(page)
    assert page.locator("img[src=x]").count() == 0
    cones_store.drop(ODD_NAME)
    expect(page.locator("#notice")).to_contain_text("has been dropped")
    assert page.evaluate("explorer.gl.getLayersOrder()") == []
    cones_store.push(cones_store, "cones", name=ODD_NAME)

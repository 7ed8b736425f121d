"""What the page says and what it remembers, in a real browser and from both kinds of store."""

import json
import re

import pytest

from support.browser import click, drawn, expectations, fact, run_cypher, settle
from support.exploring import ENDLESS, SUMMIT, TWINS, twin_cones

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::orograph.OrographWarning")]
expect = expectations()


def test_advice_is_worded_for_the_page(open_moor):
    page = open_moor()
    for text, advice in {
        "MATCH (p:Peak {terrain: $terrain}) WHERE p.z > $least RETURN p": "no value. Give least",
        "MATCH (p:Peak {terrain: $terrain}) RETURN p.height": "properties are .*prominence",
        "MATCH (p:Summit) RETURN p": "has no Summit.*Peak",
        "MATCH (p:Peak RETURN p": "The query failed",
    }.items():
        answer = run_cypher(page, text)
        expect(answer).to_contain_text(re.compile(advice))
        assert not re.search("`|oC_|=VALUE|-p ", answer.inner_text())
    for question in ("drainage_area", "section", "ponding"):
        page.get_by_label("Examples").select_option(question)
        page.get_by_role("button", name="Ask").click()
        expect(page.locator("#answer")).not_to_contain_text("Running")
        assert not re.search("`|=VALUE|-p |--", page.locator("#console").inner_text())


def test_a_download_keeps_every_shape_and_shows_its_warnings(open_moor):
    page = open_moor()

    def download(answer):
        with page.expect_download() as saved:
            answer.get_by_text("GeoJSON").click()
        features = json.loads(saved.value.path().read_text(encoding="utf-8"))["features"]
        return [(feature["geometry"] or {}).get("type") for feature in features]

    peak = "MATCH (p:Peak {terrain: $terrain}) WHERE p.z > -2900"
    answer = run_cypher(page, f"{peak} MATCH (p)-[:SUMMIT_OF|KEY_COL*0..1]->(n) RETURN n")
    assert sorted(download(answer)) == ["MultiPolygon", "Point"]
    answer = run_cypher(page, f"{peak} MATCH way = (p)-[:SUMMIT_OF]->(:Hill) RETURN way")
    assert download(answer) == ["MultiPolygon"]
    expect(answer).to_contain_text("A row holds one kind of shape")


def test_the_button_runs_what_is_shown_and_typed_cypher_is_kept(open_moor):
    page = open_moor()
    text, examples = page.get_by_role("textbox", name="Cypher"), page.get_by_label("Examples")
    text.fill("RETURN 41 + $more AS answer")
    page.get_by_role("textbox", name="more").fill("1")
    examples.select_option("peaks")
    expect(text).to_be_hidden()
    page.locator("#run").click()
    expect(page.locator("#answer th")).to_contain_text(["prominence (m)"])
    page.reload()
    settle(page)
    page.locator("#run").click()
    expect(page.locator("#answer td")).to_have_text("42")
    examples.select_option("The passes that matter")
    expect(text).to_have_value(re.compile("KEY_COL"))
    expect(page.locator("#answer")).to_be_empty()
    examples.select_option("1. RETURN 41 + $more AS answer")
    expect(text).to_have_value("RETURN 41 + $more AS answer")


def test_back_a_pasted_link_and_a_reload_after_a_replace(open_moor, moor_store, terrain_name):
    page = open_moor("layers=peaks")
    click(page, SUMMIT)
    link = page.url
    click(page, TWINS[0])
    expect(fact(page, "Height")).to_have_text("-3,040 m")
    page.go_back()
    expect(fact(page, "Height")).to_have_text("-2,876.5 m")
    page.go_back()
    expect(page.locator("#selection h2")).to_have_count(0)
    page.goto(link.replace("layers=peaks", "layers=pits"))
    expect(fact(page, "Height")).to_have_text("-2,876.5 m")
    settle(page)
    assert drawn(page, "pits", "id") and not drawn(page, "peaks", "id")

    moor_store.ingest(twin_cones(), terrain_name, replace=True)
    page.get_by_role("button", name="Reload").click()
    expect(page.locator("#selection")).to_contain_text("has since been replaced")
    expect(page.locator("#selection h2")).to_have_count(0)


def test_a_reload_ends_a_long_query(open_moor, monkeypatch):
    monkeypatch.setattr("orograph.explorer.sandbox.TIME_LIMIT", 3600)
    page = open_moor()
    run_cypher(page, "RETURN 1")
    page.get_by_role("textbox", name="Cypher").fill(ENDLESS)
    with page.expect_request("**/api/cypher?*"):
        page.get_by_role("button", name="Run").click()
    page.wait_for_timeout(500)
    page.reload()
    settle(page)
    expect(run_cypher(page, "RETURN 6 * 7").locator("td")).to_have_text("42")

"""The dashboard in real Chromium."""

import json
import re
import threading
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from mto_advisor.contract.fields import DIRECTIONS
from mto_advisor.web.api import sse
from mto_advisor.web.view.railway_view import CorridorView
from tests.web.dashboard.screen import keyed_in, settings_row
from tests.web.site import START, eventually, port, position, restriction

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)>/\"'</svg>{0}&amp;"


def test_a_change_of_advice_is_marked_and_one_click_records_it(site, visit):
    site.feed(port(0, 20), *keyed_in(0, 1), position(0, 1))
    page = visit(site)
    expect(page.locator(".summary")).to_have_text("✓ Nothing to change")
    page.get_by_label("Your name").fill("Ana")

    site.feed(port(1, 100))
    row = settings_row(page, "s2", "from port")
    expect(row).to_contain_text("1 → 7")
    expect(row).to_contain_text("Port 100 % full")
    expect(page.locator(".summary")).to_have_text("◆ 4 to change")
    expect(page.locator("#port")).to_contain_text("100 %")

    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=1))  # long enough to key it in
    row.get_by_role("button", name="Keyed in 7").click()
    expect(row).to_contain_text("✓ Applied")
    assert [(s.section, s.train_type, s.direction, s.mto, s.by) for s in site.sent] == [
        ("s2", "grain", "from_port", 7, "Ana")
    ]

    page.get_by_role("button", name="Whole section: 2").click()
    expect(page.locator(".summary .differs")).to_have_text("◆ 1 to change")
    assert {(s.section, s.direction, s.mto) for s in site.sent[1:]} == {("s1", way, 7) for way in DIRECTIONS}


def test_rows_hold_still_under_the_pointer_and_a_click_on_a_level_just_replaced_is_not_recorded(site, visit):
    site.feed(port(0, 20), *keyed_in(0, 1))
    page = visit(site)
    page.clock.set_fixed_time(START)
    rows = page.locator("#settings tbody tr")
    rows.last.locator(".record").hover()
    site.post(
        "overrides",
        corridor="north",
        section="s2",
        mto=9,
        by="Rui",
        reason="Rain",
        ends_at="2027-01-01T00:00:00Z",
    )
    expect(rows.last).to_contain_text("1 → 9")
    rows.last.locator(".record").click()
    expect(page.locator(".notice")).to_contain_text("has just changed to 9")
    assert [decision.type for decision in site.sent] == ["override"]

    page.clock.set_fixed_time(START + timedelta(seconds=10))
    expect(rows.first).to_contain_text("1 → 9")


def test_an_override_is_set_by_keyboard_through_live_updates_and_lifted(site, visit):
    site.feed(port(0, 20), position(0, 1))
    page = visit(site)
    page.locator("#strip .section").last.press("Enter")
    expect(page.locator("#detail-title")).to_be_focused()
    expect(page.locator("#detail [name=mto]")).to_have_value("")
    page.locator("#detail [name=mto]").focus()
    for keys in ("8", "\t", "\t", "Ana", "\t", "Wet "):
        page.keyboard.press("Tab") if keys == "\t" else page.keyboard.type(keys)

    site.feed(port(1, 100), position(1, 2, train_id="T0"), restriction(1, "r", 20, 21, 30))
    expect(page.locator("#detail .levels strong")).to_have_text(["7", "7"])
    page.keyboard.type("rails\n")
    expect(page.locator("#detail .verdict")).to_contain_text("Set to MTO 8 by Ana: Wet rails")
    (sent,) = site.sent
    assert (sent.section, sent.train_type, sent.train_id) == ("s2", None, None)
    assert sent.ends_at - sent.time == pytest.approx(timedelta(hours=4), abs=timedelta(minutes=2))
    page.keyboard.press("Escape")
    expect(page.locator("#strip .section").last).to_be_focused()

    page.get_by_role("button", name="Overrides 1").press("Enter")
    page.get_by_role("button", name="Lift").press("Enter")
    expect(page.locator("#detail .levels strong")).to_have_text(["7", "7"])


def test_a_section_shows_the_rules_that_fired(site, visit):
    site.feed(port(0, 20))
    page = visit(site)
    expect(page.locator(".rules tbody td")).to_have_text(["low", "few", "moderate", "fast", "1.00"])
    expect(page.locator(".output figcaption")).to_contain_text("1.13 → 1")
    expect(page.locator(".area.joint")).to_be_visible()
    site.feed(port(1, 100))
    expect(page.locator(".output figcaption")).to_contain_text(re.compile(r"(6.9[89]|7.0[012]) → 7"))


def test_a_train_with_markup_in_its_id_is_shown_as_text_with_its_plan(site, visit):
    site.feed(port(0, 20), *(position(minute, 1 + minute, train_id=MARKUP) for minute in range(6)))
    site.feed(
        restriction(5, MARKUP, 10, 12, 40), restriction(5, "r2", 11, 13, 25), restriction(5, "r3", 20, 21, 25)
    )
    site.post(
        "overrides",
        corridor="north",
        train_id=MARKUP,
        mto=4,
        by=MARKUP,
        reason=MARKUP,
        ends_at="2027-01-01T00:00:00Z",
    )
    page = visit(site)
    page.locator("#strip .train button").click()
    expect(page.locator("#detail-title")).to_have_text(f"Train {MARKUP}")
    expect(page.locator(".verdict")).to_contain_text(f"by {MARKUP}: {MARKUP}")
    for curve in ("#profile .speed", "#profile .limit", "#profile .terrain", ".run .past", ".run .forecast"):
        expect(page.locator(curve)).to_have_attribute("d", re.compile(r"^M[\d. ]+(L[-\d. ]+)+Z?$"))
    expect(page.locator(".run .past")).to_have_css("stroke-dasharray", "none")
    expect(page.locator(".run .forecast")).not_to_have_css("stroke-dasharray", "none")
    expect(page.locator("#options .option")).to_have_count(11)
    expect(page.locator("#options .advised text")).to_have_text("4")

    page.get_by_role("button", name="Restrictions 3").click()
    expect(page.locator("#lists tbody tr").filter(has_text="overlaps").locator("th")).to_contain_text(
        [MARKUP, "r2"]
    )
    expect(page.locator("#strip .restriction.overlaps")).to_have_text(["25", ""])
    assert page.locator("img").count() == 0


def test_old_figures_show_their_age_and_are_marked(site, visit):
    site.feed(port(0, 20), position(170, 1), position(180, 20, train_id="T2", train_type="unheard of"))
    page = visit(site)
    expect(page.locator("#port.stale")).to_contain_text("stale: 3 h")
    expect(page.locator("#lists tr.stale")).to_contain_text(re.compile(r"T1.*stale1[01]\smin"))
    page.locator("#lists").get_by_role("button", name="T2").click()
    expect(page.locator("#detail")).to_contain_text("no plan for this train")
    site.feed(restriction(190, "r", 1, 2, 30))
    expect(page.get_by_role("alert")).to_contain_text("No train is reporting")
    site.not_ready = "waiting for Kafka"
    expect(page.get_by_role("alert")).to_contain_text("waiting for Kafka")


def test_a_lost_connection_is_announced_and_mends_itself(open_site, visit):
    site = open_site()
    site.feed(port(0, 20), position(0, 1))
    page = visit(site)
    page.locator("[name=reason]").fill("Half writ")
    site.stop()
    expect(page.get_by_role("alert")).to_contain_text("Connection lost")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    expect(page).to_have_title(re.compile("Connection lost"))

    open_site(port=site.port).feed(port(5, 100), position(5, 1, train_id="T2"))
    expect(page.locator("#lists tbody th")).to_have_text(["▶T2"])
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator("[name=reason]")).to_have_value("Half writ")


def test_a_connection_that_only_falls_silent_counts_as_lost(site, visit, monkeypatch):
    site.feed(port(0, 20))
    page = visit(site)
    page.clock.install()
    monkeypatch.setattr(sse, "HEARTBEAT_S", 3600)
    page.reload()
    expect(page.locator("#strip")).to_be_visible()
    page.clock.pause_at(page.evaluate("Date.now() / 1000") + 60)
    eventually(lambda: page.clock.run_for(10) or page.get_by_text("Nothing on this screen").is_visible())


def test_an_advisor_that_has_stopped_is_announced_though_the_connection_is_up(site, visit, monkeypatch):
    site.feed(port(0, 20))
    monkeypatch.setattr(CorridorView, "clock_still_s", 600.0)
    page = visit(site)
    expect(page.get_by_role("alert")).to_contain_text("The advisor has stopped")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    expect(page.locator("#port")).to_contain_text("reported 10 min ago")


def test_it_speaks_portuguese_with_its_reasons_and_numbers(open_site, visit):
    site = open_site(illustrative=True)
    site.feed(port(0, 20), position(0, 1.5))
    page = visit(site, locale="pt-BR")
    expect(page.locator(".verdict")).to_contain_text("Porto com 20 % de ocupação")
    expect(page.locator("#lists tbody")).to_contain_text("1,5")
    expect(page.locator(".top")).to_contain_text("ilustrativa")
    expect(page.locator(".clock strong")).to_have_text(re.compile("09:0[01]"))  # noon UTC in São Paulo
    page.get_by_role("button", name="EN", exact=True).click()
    page.reload()
    expect(page.locator(".verdict")).to_contain_text("Port 20 % full")
    expect(page.locator("html")).to_have_attribute("lang", "en")


def test_the_days_saving_is_an_estimate_in_litres_money_and_co2(site, visit):
    site.feed(port(0, 100), *(position(minute, minute) for minute in range(17)))
    litres = sum(advice["saving_today_l"] for advice in site.get("advice/sections"))
    assert litres > 1
    shown = visit(site).locator("#saving").inner_text()
    assert "estimate" in shown
    figures = [float(figure) for figure in re.findall(r"[\d.]+", shown.split("\n")[-1])]
    assert figures == [
        pytest.approx(litres, abs=0.5),
        pytest.approx(5 * litres, abs=0.5),
        pytest.approx(litres / 10, abs=0.051),
    ]


def test_another_corridor_is_drawn_with_its_own_trains_and_its_port_on_the_left(site, visit):
    site.feed(position(0, 5), position(0, 20, corridor="south", train_id="S1"))
    page = visit(site)
    expect(page.locator("#lists tbody th")).to_have_text(["▶T1"])
    page.get_by_role("combobox", name="Corridor", exact=True).select_option("south")
    expect(page.locator("#lists tbody th")).to_have_text(["◀S1"])
    line, pin = page.locator("#line").bounding_box(), page.locator("#strip .train").bounding_box()
    assert page.locator("#port").bounding_box()["x"] < line["x"]
    assert (pin["x"] - line["x"]) / line["width"] == pytest.approx(20 / 30, abs=0.01)


def test_a_token_is_asked_for_and_never_reaches_an_address(open_site, visit):
    site = open_site(token="s3gredo-ç")
    site.feed(port(0, 20))
    page = visit(site)
    addresses = []
    page.on("request", lambda asked: addresses.append(asked.url))
    page.get_by_label("Access token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("That token was refused.")
    page.get_by_label("Access token").fill("s3gredo-ç")
    page.keyboard.press("Enter")
    settings_row(page, "s1", "to port").get_by_role("button", name="Keyed in 1").click()
    expect(settings_row(page, "s1", "to port")).to_contain_text("✓ Applied")
    page.reload()
    expect(page.locator("#strip")).to_be_visible()
    assert any("stream" in address for address in addresses)
    assert not any("s3gredo" in address for address in addresses)


def test_another_sites_page_cannot_write_through_the_browser(site, browser, tmp_path):
    (tmp_path / "index.html").write_text("<title>Another site</title>")
    target = f"{site.url}/api/v1/settings"
    body = json.dumps({"corridor": "north", "section": "s1", "mto": 4, "by": "Ana"})
    attempts = """([target, body]) => Promise.allSettled([
        fetch(target, {method: "POST", body, mode: "no-cors"}),
        fetch(target, {method: "POST", body: new Blob([body]), mode: "no-cors"}),
        fetch(target, {method: "POST", body, headers: {"Content-Type": "application/json"}}),
    ])"""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other, browser.new_page() as page:
        threading.Thread(target=other.serve_forever, args=[0.02], daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}")
        page.evaluate(attempts, [target, body])
        other.shutdown()
        assert site.sent == []
        page.goto(site.url)
        page.evaluate(attempts, [target, body])
        assert len(site.sent) == 1

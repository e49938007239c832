"""A dispatcher's shift in real Chromium: the figures, the what-if, the record and the handover."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.web.dashboard.screen import ENDS, keyed_in, tab
from tests.web.site import event, port, position, restriction

pytestmark = pytest.mark.browser

SIZES = [(1024, 768), (1366, 768), (1920, 1080)]


def test_a_lower_level_is_shown_as_costing_diesel_and_the_dearest_change_comes_first(site, visit):
    site.feed(port(0, 100), *keyed_in(0, 10), position(0, 1), position(0, 3, train_id="T2"))
    rows = [row for advice in site.get("advice/sections") for row in advice["settings"]]
    first, second, *_ = sorted((int(0.5 - row["change_saving_l"]) for row in rows), reverse=True)
    assert first > second >= 1
    page = visit(site)
    expect(page.locator("#settings td.number b")).to_contain_text([f"costs {first} L", f"costs {second} L"])
    expect(page.locator("#settings td.number small").first).to_contain_text("faster")


def test_one_action_records_the_whole_corridor(site, visit):
    site.feed(port(0, 100), *keyed_in(0, 1))
    page = visit(site)
    page.locator("#settings").get_by_role("button", name="Keyed in all 4").click()
    expect(page.locator(".summary")).to_have_text("✓ Nothing to change")
    assert len({(sent.section, sent.direction) for sent in site.sent if sent.mto == 7}) == 4


def test_the_largest_number_of_a_section_is_one_to_key_in(site, visit):
    site.feed(port(0, 20), *keyed_in(0, 1))
    site.post(
        "overrides", corridor="north", train_type="grain", mto=10, by="Rui", reason="Rain", ends_at=ENDS
    )
    assert {advice["mto"] for advice in site.get("advice/sections")} == {1}
    tile = visit(site).locator("#strip .section").first
    expect(tile).to_contain_text("10")
    largest = """tile => [...tile.querySelectorAll("*")]
        .filter(part => !part.children.length && /^\\d/.test(part.textContent))
        .sort((a, b) => parseFloat(getComputedStyle(b).fontSize) - parseFloat(getComputedStyle(a).fontSize))
        [0].textContent"""
    assert tile.evaluate(largest) == "10"


@pytest.mark.parametrize("pct", [62.5, 63.5])
def test_the_gauge_and_the_reason_round_alike(site, visit, pct):
    site.feed(port(0, pct))
    page = visit(site)
    said = re.search(r"Port (\d+) %", page.locator("#settings td.why").first.inner_text())[1]
    expect(page.locator("#port .reading strong")).to_have_text(f"{said} %")


def test_a_new_change_notifies_only_if_it_is_wanted(site, visit):
    site.feed(port(0, 20), *keyed_in(0, 1))
    page = visit(site)
    page.evaluate("""() => { window.told = []; window.Notification = class {
        static permission = "granted"; static requestPermission() {}
        constructor(title, {body}) { told.push(body) } } }""")
    site.feed(port(1, 70))
    expect(page.locator(".summary")).to_have_text("◆ 4 to change")
    page.get_by_label("On a new change").select_option("notify")
    site.feed(port(2, 100))
    expect(page.locator("#settings tbody tr").first).to_contain_text("1 → 7")
    (told,) = page.evaluate("told")
    assert told.count("MTO 7") == 4


def test_trains_show_their_range_their_standing_and_the_fixes_set_aside(site, visit):
    site.feed(port(0, 20), *(position(minute, 1 + minute) for minute in range(3)), position(3, 28))
    site.feed(*(position(minute, 20, train_id="T2", speed_kmh=0) for minute in (1, 3)))
    page = visit(site)
    rows = page.locator("#trains tbody tr")
    expect(rows.filter(has_text="T1")).to_contain_text(re.compile(r"09:\d\d.09:\d\d.*fix set aside"))
    expect(rows.filter(has_text="T2").locator(".notes")).to_have_text("standing")
    tab(page, "Feeds")
    expect(page.locator("#feeds tr").filter(has_text="Positions")).to_contain_text("working")
    expect(page.locator("#feeds tr").filter(has_text="T1").locator("td").first).to_have_text("1")


def test_a_what_if_answers_in_levels_litres_and_minutes_and_changes_nothing(site, visit):
    site.feed(port(0, 20), position(0, 1), restriction(0, "bridge", 20, 24, 20))
    page, before = visit(site), site.get("advice/trains")
    tab(page, "What if")
    page.locator("#what_if select").select_option("port_full")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator(".supposing")).to_contain_text("4 settings would change")
    expect(page.locator(".supposing tbody tr").last).to_contain_text(
        re.compile(r"1 → 7.*saves \d+.L.*slower")
    )
    tab(page, "Restrictions")
    page.get_by_role("button", name="If lifted").click()
    # 4 km and the train's 600 m take 13.8 minutes at 20 km/h, and 3.9 at 70.
    expect(page.locator(".supposing tbody tr").first).to_contain_text(re.compile(r"T1.*−1[012].min"))
    assert (site.sent, site.get("advice/trains")) == ([], before)


@pytest.fixture
def worked(site):
    """A shift with a change, a setting, an override that was lifted and one that was not."""
    site.feed(port(0, 20), *keyed_in(0, 1), port(10, 100), position(10, 1))
    choice = {"corridor": "north", "section": "s1", "by": "Ana", "ends_at": ENDS}
    site.feed(event("override", 11, override_id="old", mto=3, reason="=Wet rails", **choice))
    site.feed(event("override", 12, override_id="old", lifted=True, by="Bia"))
    site.feed(event("override", 13, override_id="new", mto=4, reason="Crew change", **choice))
    return site


def test_the_record_keeps_a_lifted_override_and_is_saved_as_csv(worked, visit):
    page = visit(worked)
    tab(page, "Record")
    expect(page.locator("#changes tr.advice").last).to_contain_text(re.compile("1 → 7.*Port 100 % full"))
    page.get_by_label("Kind of entry").select_option("override")
    expect(page.locator("#changes tbody tr")).to_contain_text(["Crew change", "lifted by Bia", "=Wet rails"])
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save CSV").click()
    with saving.value.path().open(encoding="utf-8-sig") as file:
        _, *rows = csv.reader(file)
    assert len(rows) == 3
    assert "'=Wet rails" in rows[0]


def test_the_handover_sums_up_the_shift_and_prints_on_one_page(worked, visit):
    page = visit(worked)
    page.get_by_role("button", name="Handover").click()
    sheet = page.locator("#handover")
    expect(sheet).to_contain_text(re.compile(r"Settings to key in\s*4\s*Overrides in force\s*1"))
    expect(sheet).to_contain_text(re.compile(r"Overrides set\s*2\s*Overrides lifted\s*1"))
    expect(sheet).to_contain_text("Keyed in by: Rui (2)")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_every_panel_fits_the_screen_and_shows_no_english_in_portuguese(worked, visit, size):
    worked.feed(restriction(14, "ponte", 20, 24, 20))
    page = visit(worked, size, locale="pt-BR")
    tabs = page.locator("header.tabs button")
    expect(tabs).to_have_count(10)
    english = re.compile(r"\b(the|to|port|train|ago|by|full|set|undefined|NaN|null)\b", re.IGNORECASE)
    for index in range(10):
        tabs.nth(index).click()
        expect(tabs.nth(index)).to_have_attribute("aria-pressed", "true")
        assert not english.findall(page.locator("#app").inner_text())
        sizes = page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]")
        assert tuple(sizes) == size


def test_the_handover_says_which_way_a_blockage_holds_and_which_rows_are_required(worked, visit):
    worked.feed(restriction(14, "slip", 20, 21, 0, direction="from_port"))
    page = visit(worked)
    page.get_by_role("button", name="Handover").click()
    rows = page.locator("#handover tr")
    expect(rows.filter(has_text="slip")).to_contain_text("blocked one way · from port")
    expect(rows.filter(has=page.locator(".required"))).to_contain_text(["s1, grain", "s1, grain"])


def test_what_the_list_of_restrictions_prints_can_be_searched_for(site, visit):
    site.feed(port(0, 20), *(restriction(0, f"r{n}", 1 + n / 10, 1.1 + n / 10, 40) for n in range(20)))
    site.feed(restriction(0, "Ponte São João", 17.6, 18.2, 25, direction="to_port"))
    page = visit(site, locale="pt-BR")
    tab(page, "Restrições")
    names = page.locator("#restrictions tbody th .name")
    for text in (
        "km 17,6",
        "17.6",
        "km 17,6–18,2",
        "16-19",
        "16 a 19",
        "s2",
        "25 km/h",
        "ao porto",
        "sao joao",
    ):
        page.get_by_role("searchbox").fill("km 9")
        expect(names).to_have_count(0)
        page.get_by_role("searchbox").fill(text)
        expect(names).to_have_text(["Ponte São João"])


def test_a_what_ifs_answer_names_its_question_whatever_the_form_now_says(site, visit):
    site.feed(port(0, 20), position(0, 1))
    page = visit(site)
    tab(page, "What if")
    page.get_by_label("For hours").fill("12")
    page.get_by_role("button", name="Work it out").click()
    page.locator("#strip .train button").click()
    tab(page, "What if")
    expect(page.get_by_label("For hours")).to_have_value("12")
    page.get_by_label("For hours").fill("4")
    expect(page.locator(".supposing h3")).to_have_text("If the port closes for 12 h")


def test_only_a_row_to_change_says_why_and_never_that_it_should_stay(site, visit):
    site.feed(port(0, 20), *keyed_in(0, 1), port(1, 100), event("setting", 1, section="s2", mto=7, by="Rui"))
    advice = site.get("advice/sections")[0]
    for row in advice["settings"]:
        row["reasons"] = [{"code": "steady", "text": "Keep MTO 7", "text_pt": "Manter MTO 7"}]
    site.on_loop(lambda: site.view.take("sections", "north/s1", json.dumps(advice).encode()))
    expect(visit(site).locator("#settings td.why")).to_have_text(
        [re.compile("^Port 100 % full")] * 2 + [""] * 2
    )

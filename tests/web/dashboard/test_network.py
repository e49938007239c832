"""Loops, branches, terminals and trials on the screen, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.web.dashboard.screen import click, keyed_in, settings_row, tab
from tests.web.site import at, event, eventually, port, position, write_network

pytestmark = pytest.mark.browser


@pytest.fixture
def open_network(open_site, tmp_path):
    return lambda **options: open_site(write_network(tmp_path, **options))


def minutes(text):
    hours, rest = re.fullmatch(r"(?:(\d+)(?::|\sh\s?))?(\d*)(?:\smin)?", text).groups()
    return 60 * int(hours or 0) + int(rest or 0)


def test_a_branch_leaves_the_strip_at_its_junction_and_its_rows_are_keyed_in_there(open_network, visit):
    site = open_network()
    site.feed(port(0, 20), position(0, 6, corridor="spur"))
    page = visit(site)
    expect(page.locator("#strip .loop")).to_have_count(3)
    expect(page.locator("#strip .terminal-mark")).to_have_text("silo")
    trunk, branch = (row.bounding_box() for row in page.locator(".run-row").all())
    junction, pin = (page.locator(part).bounding_box()["x"] for part in ("#strip .junction", "#strip .train"))
    px_per_km = trunk["width"] / 30
    assert junction == pytest.approx(trunk["x"] + 15 * px_per_km, abs=3)
    assert (branch["width"], junction - pin) == pytest.approx((30 * px_per_km, 6 * px_per_km), abs=3)
    # The forecast is drawn down the branch, and then anew from the junction on the trunk.
    expect(page.locator(".run .forecast")).to_have_attribute("d", re.compile("^M[^M]+M[^M]+$"))

    settings_row(page, "b1", "to port").locator(".record").click()
    assert [(sent.corridor, sent.section) for sent in eventually(lambda: site.sent)] == [("spur", "b1")]
    page.get_by_role("combobox", name="Corridor", exact=True).select_option("spur")
    expect(page.locator("#settings tbody .link")).to_have_text([re.compile("b[12]")] * 4)


def test_a_meet_is_drawn_with_who_waits_and_can_be_read_over_the_radio(open_network, visit):
    site = open_network()
    site.feed(port(0, 20), position(0, 10), position(0, 28, train_id="T2", direction="from_port"))
    site.feed(position(0.5, 10.5))
    page = visit(site)
    # T1 is at L2 in 6 minutes. T2 holds the single track beyond it for 12 km, or about 12 minutes.
    expect(page.locator("#time_in_hand tbody tr")).to_have_text(
        [re.compile(r"T1No need to be at L2 before 09:(0[7-9]|1[0-3]).*for T2")]
    )
    expect(page.locator("#diagram")).to_contain_text("no plan, no authority")
    expect(page.locator(".run .wait:not(.queue)")).to_have_count(1)
    page.locator(".wait-name").click(force=True)
    expect(page.locator("#detail-title")).to_have_text("Train T1")
    expect(page.locator(".wait-name")).to_contain_text(re.compile("L2.*min for T2"))


def test_time_in_hand_has_the_most_litres_first_and_trains_without_cruise_control(open_network, visit):
    site = open_network()
    site.feed(port(0, 20), position(0, 16, train_id="far", cruise_control=False))
    site.feed(position(0, 13, corridor="spur", train_id="near", direction="from_port"))
    site.feed(event("planned_wait", 1, train_id="far", km=29, until=at(90)))
    site.feed(event("planned_wait", 1, corridor="spur", train_id="near", km=20, until=at(90)))
    rows = visit(site).locator("#time_in_hand tbody tr")
    expect(rows).to_have_text([re.compile("far.*before 10:[23].*no cruise control"), re.compile("near")])


def test_a_queue_adds_up_keeps_an_arrived_train_and_gives_each_wait_its_own_bar(open_network, visit):
    site = open_network(trunk="port_beyond_h = 0.5")
    site.feed(port(0, 100, waiting=2, next_intake_at=at(60)))
    site.feed(*(position(0, km, train_id=name) for name, km in (("T1", 29), ("T2", 20), ("T3", 5))))
    site.feed(position(1, 30, arrived=True), position(1, 21, train_id="T2"))
    page = visit(site)
    tab(page, "Terminals")
    rows = page.get_by_role("region", name="Port", exact=True).locator("tbody tr")
    expect(rows.locator("th")).to_contain_text(["T1 arrived", "T2", "T3"])
    for row in rows.all():
        arrival, wait, intake = map(minutes, row.locator("td.number").all_inner_texts())
        assert arrival + wait == intake
    assert arrival == pytest.approx(9 * 60 + 25 + 30, abs=8)  # 25 km, and then the half hour beyond

    bars = page.locator(".run .queue")
    expect(bars).to_have_count(3)
    assert len({bar.get_attribute("d").split()[-1] for bar in bars.all()}) == 3
    for name in ("T3", "T2"):
        page.locator(".name-tag").filter(has_text=name).last.click()
        expect(page.locator("#detail-title")).to_have_text(f"Train {name}")
    expect(page.locator("#detail dt")).to_contain_text(["End of the line", "At the port", "Wait", "Intake"])


@pytest.mark.parametrize(
    ("advised_pct", "says"), [(0, "Shadow running"), (1, "usual practice is in force, until")]
)
def test_a_usual_block_shows_no_advice_and_records_what_is_set(open_network, visit, advised_pct, says):
    site = open_network(more=f"[trial]\nstarts = 2026-03-01\nadvised_pct = {advised_pct}")
    site.feed(*keyed_in(0, 3), port(0, 100, waiting=3), position(0, 1), port(1, 100, waiting=4))
    (advised,) = {row["mto"] for row in site.get("advice/sections")[0]["settings"] if row["trains"]}
    assert advised != 3
    page = visit(site)
    expect(page.locator("#trial")).to_contain_text(says)
    expect(page).to_have_title("MTO advisor")
    page.locator("#strip .train button").click()
    advice = re.compile(
        rf"◆|→|MTO {advised}\b|[Ss]aves|Saved|Keyed in \d|Own MTO|Time in hand|What if|Advised"
    )
    for button in [*page.locator("header.tabs button").all(), page.get_by_role("button", name="Handover")]:
        button.click()
        assert not advice.findall(page.locator("#app").inner_text())
    click(page, "Back to live")
    expect(page.locator("#strip .tile-levels strong")).to_have_text(["3"] * 4 + ["?"] * 4)

    row = settings_row(page, "s1", "to port")
    row.get_by_role("combobox").select_option("6")
    row.get_by_role("button", name="Record").click()
    expect(row).to_contain_text("6 keyed in by Ana")


def test_an_advised_block_says_so_and_gives_its_advice(open_network, visit):
    site = open_network(more="[trial]\nstarts = 2026-03-01\nadvised_pct = 100")
    site.feed(*keyed_in(0, 3), port(0, 100))
    page = visit(site)
    expect(page.locator("#trial")).to_contain_text("the advice is in force")
    expect(page.locator(".summary")).to_contain_text("to change")

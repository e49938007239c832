"""The life of a decision on the screen, in real Chromium. tests/stream/test_desk.py has it on Kafka."""

import re

import pytest
from playwright.sync_api import expect

from tests.web.dashboard.screen import ENDS, click, keyed_in, settings_row, tab, type_override
from tests.web.site import event, eventually, port, position

pytestmark = pytest.mark.browser


@pytest.fixture
def due(site):
    """Every row is at MTO 1, and is advised 7."""
    site.feed(port(0, 20), *keyed_in(0, 1), port(1, 100))
    return site


def override(name, mto, minute=1, **scope):
    return event("override", minute, override_id=name, mto=mto, by="Rui", reason=name, ends_at=ENDS, **scope)


def applied(site, direction="to_port"):
    rows = site.get("advice/sections")[0]["settings"]
    return next(row["applied_mto"] for row in rows if row["direction"] == direction)


def key_in(page, direction="to port"):
    settings_row(page, "s1", direction).locator(".record").click()


def test_an_unknown_outcome_outlasts_other_work_and_a_reload_and_its_retry_is_the_same_event(due, visit):
    page = visit(due)
    due.broker_away = True
    type_override(page, 5, "Rain")
    click(page, "Set override")
    unknown = page.locator(".notice .unknown")
    expect(unknown).to_contain_text("Outcome unknown: the override to MTO 5 for s1")

    due.broker_away = False
    key_in(page)
    expect(page.locator(".notice")).to_contain_text("Recorded MTO 7 for s1, grain, to port, by Ana")
    page.reload()
    expect(unknown).to_contain_text("MTO 5")
    expect(page.locator("[name=reason]")).to_have_value("Rain")

    due.feed(port(30, 100))
    click(page, "Set override")
    expect(page.locator(".notice")).to_contain_text("Recorded the override to MTO 5")
    expect(page.locator("[name=reason]")).to_have_value("")
    assert [(sent.type, sent.time.minute) for sent in due.sent] == [("setting", 1), ("override", 1)]


def test_a_decision_that_was_taken_but_never_reaches_the_record_is_not_called_recorded(due, visit):
    page = visit(due)
    page.clock.install()
    due.holding = True
    key_in(page)
    eventually(lambda: due.sent)
    page.clock.fast_forward(5500)
    expect(page.locator(".notice")).to_contain_text("Outcome unknown")
    due.on_loop(lambda: due.apply(due.sent[0]))
    expect(page.locator(".notice")).to_contain_text("Recorded MTO 7")


def test_a_retry_never_overtakes_a_newer_decision_even_while_the_clock_stands(due, visit):
    page = visit(due)
    page.route("**/outcomes", lambda route: route.abort())
    page.route("**/settings", lambda route: route.abort())
    key_in(page)
    expect(page.locator(".notice")).to_contain_text("Outcome unknown")
    due.post(
        "settings", corridor="north", section="s1", train_type="grain", direction="to_port", mto=9, by="Bia"
    )

    page.unroute("**/settings")
    with page.expect_response("**/settings") as retried:
        click(page, "Try again")
    assert (retried.value.status, applied(due)) == (409, 9)
    page.unroute("**/outcomes")
    expect(page.locator(".notice")).to_contain_text(re.compile("Outdated: MTO 7 .* MTO 9, by Bia"))


def test_only_the_services_own_refusal_is_called_not_recorded(due, visit):
    page = visit(due)
    page.route("**/settings", lambda route: route.fulfill(status=403, json={"detail": "No right."}))
    key_in(page)
    expect(page.locator(".notice")).to_contain_text("Not recorded: MTO 7 for s1, grain, to port. No right.")

    page.route("**/settings", lambda route: route.fulfill(status=502, body="a proxy's page"), times=1)
    key_in(page)
    expect(page.locator(".notice")).to_contain_text("Outcome unknown")
    click(page, "Try again")  # refused again, which says nothing of the attempt before
    expect(page.locator(".notice")).to_contain_text(re.compile("^. Outcome unknown.*No right"))


def test_what_is_typed_stays_through_another_panel_and_is_there_in_another_tab(due, visit):
    page = visit(due)
    page.locator("#strip .section").last.click()
    type_override(page, 8, "Half writ")
    tab(page, "What if")
    tab(page, "Detail")
    other = page.context.new_page()
    other.goto(due.url)
    for each in (page, other):
        expect(each.locator("#detail-title")).to_have_text("Section s2")
        expect(each.locator("[name=reason]")).to_have_value("Half writ")
        expect(each.locator("[name=mto]")).to_have_value("8")


def test_the_name_shown_is_the_name_recorded_and_an_empty_one_is_asked_for(due, visit):
    page = visit(due, name=None)
    key_in(page)
    expect(page.locator(".notice")).to_contain_text("Type your name")
    expect(page.get_by_label("Your name")).to_be_focused()
    page.keyboard.type("Ana")
    page.locator("[name=by]").fill("Chief")
    type_override(page, 7, "Rain")
    click(page, "Set override")
    expect(page.locator(".notice")).to_contain_text("It changes no level now")
    key_in(page)
    eventually(lambda: len(due.sent) == 2)
    assert [sent.by for sent in due.sent] == ["Chief", "Ana"]


def test_a_second_click_on_lift_lifts_no_other_and_the_first_can_be_taken_back(due, visit):
    due.feed(override("first", 3, section="s1"), override("second", 4, section="s2"))
    page = visit(due)
    tab(page, "Overrides")
    page.get_by_role("button", name="Lift").first.click()
    expect(page.locator("#overrides tr.gone")).to_contain_text("first")
    page.mouse.down()
    page.mouse.up()
    click(page, "Take back")
    expect(page.locator(".notice")).to_contain_text("Taken back")
    assert [(sent.override_id, bool(sent.lifted)) for sent in due.sent] == [("first", True), ("first", False)]
    assert {(each["section"], each["mto"]) for each in due.get("overrides")} == {("s1", 3), ("s2", 4)}


def test_keyed_in_is_taken_back_to_the_level_before_but_not_over_a_colleagues(due, visit):
    page = visit(due)
    key_in(page)
    key_in(page, "from port")
    buttons = page.get_by_role("button", name="Take back")
    expect(buttons).to_have_count(2)
    buttons.first.click()
    expect(page.locator(".notice")).to_contain_text("Taken back. The record now has MTO 1")
    page.mouse.down()  # a second click must not find the next notice's button
    page.mouse.up()
    assert (applied(due), applied(due, "from_port")) == (1, 7)

    due.feed(event("setting", 2, section="s1", mto=4, by="Bia"))
    click(page, "Take back")
    expect(page.locator(".notice")).to_contain_text("MTO 4, by Bia")
    assert applied(due, "from_port") == 4


def test_to_take_back_a_rows_first_setting_asks_what_is_really_set(site, visit):
    site.feed(port(0, 100))
    page = visit(site)
    key_in(page)
    page.locator(".notice").get_by_text("Take back").click()
    page.locator(".notice select").select_option("2")
    page.locator(".notice").get_by_role("button", name="Record").click()
    eventually(lambda: applied(site) == 2)


def test_lifting_what_a_colleague_has_just_lifted_says_so(due, visit):
    due.feed(override("rain", 3))
    page = visit(due)
    tab(page, "Overrides")

    def colleague_is_quicker(route):
        due.post("overrides", corridor="north", override_id="rain", lifted=True, by="Bia")
        route.continue_()

    page.route("**/overrides", colleague_is_quicker)
    click(page, "Lift")
    expect(page.locator(".notice")).to_contain_text("Bia had already lifted it")
    expect(page.locator(".notice")).not_to_contain_text("✓")


def test_each_override_shows_whether_it_wins_as_the_advice_does(due, visit):
    due.feed(position(1, 1), override("older", 2, section="s2"), override("newer", 3, 2, section="s2"))
    due.feed(override("typed", 4, section="s1", train_type="grain"), override("train", 5, train_id="T1"))
    due.feed(override("gone", 6, train_id="T9"))
    assert {row["mto"] for row in due.get("advice/sections")[1]["settings"]} == {3}
    assert due.get("advice/trains")[0]["mto"] == 5
    page = visit(due)
    tab(page, "Overrides")
    for reason, standing in {
        "older": "No effect now: MTO 3",
        "newer": "It wins",
        "typed": "In part, MTO 5",
        "train": "It wins",
        "gone": "not running",
    }.items():
        expect(page.locator("#overrides tr").filter(has_text=f"{reason}Rui")).to_contain_text(standing)
    type_override(page, 9, "Outranked")
    page.locator("[name=scope]").select_option(label="all of north")
    click(page, "Set override")
    expect(page.locator(".notice")).to_contain_text("No effect now")

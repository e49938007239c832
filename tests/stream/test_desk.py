"""The dashboard in Chromium, on `mto serve` with a real broker, while the service hangs and restarts."""

import json
import re
import signal
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.stream.bench import CORRIDORS, START, position
from tests.web.dashboard.conftest import browser, visit  # noqa: F401
from tests.web.dashboard.screen import click, tab, type_override
from tools import served as served_module
from tools.invented import write_railway

pytestmark = [pytest.mark.kafka, pytest.mark.browser]


def answer(served, route):
    return json.loads(served.ask(f"/api/v1/{route}")[1])


def test_decisions_and_the_what_if_are_true_through_a_hang_and_a_restart(bench, visit, monkeypatch):  # noqa: F811
    bench.config = write_railway(bench.folder / "paced", CORRIDORS, port_service_min=60)
    served = bench.serve().wait_ready()
    served.url = f"http://127.0.0.1:{served.port}"
    bench.feed(40)
    for minute, km in enumerate((5, 5.7, 6.4, 50, 7.7)):  # one fix is far from the others
        bench.send("rail.positions", json.dumps(position("north", "jumpy", minute, km=km)), key="jumpy")
    for corridor in ("north", "south", "south"):
        bench.send("rail.positions", json.dumps(position(corridor, "broken", km="far")))
    report = {"type": "port_saturation", "corridor": "north"}
    backlog = {"saturation_pct": 150, "waiting": 3, "time": (START + timedelta(minutes=4)).isoformat()}
    bench.send("rail.port-saturation", json.dumps(report | backlog))
    bench.flush()
    page = visit(served)
    page.clock.install()
    notices = page.locator(".notice")
    tab(page, "Feeds")
    set_aside = page.locator("#feeds tr").filter(has_text="jumpy").locator("td").first
    expect(set_aside).to_have_text("1")

    # The request waits in the frozen service's socket for longer than the page waits for an answer.
    type_override(page, 9, "Wet rails")
    served.process.send_signal(signal.SIGSTOP)
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/overrides")):
        click(page, "Set override")
        page.clock.fast_forward(21_000)
    expect(notices).to_contain_text("Outcome unknown: the override to MTO 9")
    served.process.send_signal(signal.SIGCONT)
    expect(notices).to_contain_text("Recorded the override to MTO 9")
    assert [override["reason"] for override in answer(served, "overrides")] == ["Wet rails"]
    click(page, "Dismiss")

    # A setting fails while the service is away, and another desk records a newer one first.
    type_override(page, 3, "Half writ")
    row = page.locator("#settings tbody tr").first
    section, train_type, direction = re.search(
        r": (\w+), (\w+), (.*)", row.locator(".record").get_attribute("aria-label")
    ).groups()
    subject = {"section": section, "train_type": train_type, "direction": direction.replace(" ", "_")}
    served.kill()
    page.clock.fast_forward(5000)
    row.locator(".record").click()
    expect(notices).to_contain_text("Outcome unknown: MTO")
    page.route("**/outcomes", lambda route: route.abort())  # or the page would find out before the retry
    monkeypatch.setattr(served_module, "free_port", lambda: served.port)
    again = bench.serve().wait_ready()
    newer = {"corridor": "north", "mto": 2, "by": "Bia", **subject}
    assert again.ask("/api/v1/settings", json.dumps(newer))[0] == 202
    with page.expect_response("**/dashboard/settings") as retried:
        click(page, "Try again")
    assert retried.value.status == 409
    page.unroute("**/outcomes")
    expect(notices).to_contain_text("MTO 2, by Bia")
    again.wait_for(lambda: answer(again, "changes?kind=setting"), "the record")
    assert [entry["by"] for entry in answer(again, "changes?kind=setting")] == ["Bia"]

    expect(page.locator(".link-state")).to_contain_text("Live")
    expect(page.locator("[name=reason]")).to_have_value("Half writ")
    expect(set_aside).to_have_text("1")
    expect(page.locator("#feeds tr").filter(has_text="Positions").locator("td").last).to_have_text("1")

    tab(page, "What if")
    click(page, "Work it out")
    expect(page.locator(".supposing h3")).to_have_text("If the port closes for 4 h")
    expect(page.locator(".supposing tr").filter(has_text="jumpy").locator("td").first).to_have_text("+4 h")

"""The what-if's answers, over HTTP."""

import pytest

from tests.web.site import at, port, position, write_network

pytestmark = pytest.mark.slow


@pytest.fixture
def site(open_site, tmp_path):
    return open_site(write_network(tmp_path))


def ask(site, **question):
    return site.http.post("/dashboard/what-if", json={"corridor": "north", **question})


def later_intakes_s(site, **question):
    answer = ask(site, scenario="port_closed", **question).raise_for_status().json()
    return {train["train_id"]: train["later_intake_s"] for train in answer["trains"]}


@pytest.mark.parametrize(
    ("report", "hours"),
    [({"waiting": 3, "next_intake_at": at(50)}, 4), ({"waiting": 3}, 4), ({}, 1)],
    ids=str,
)
def test_a_port_with_a_backlog_loses_the_whole_closure(site, report, hours):
    site.feed(port(0, 200, **report), position(0, 29.5), position(0, 20, train_id="T2"))
    site.feed(position(1, 30, arrived=True), position(1, 21, train_id="T2"))
    assert later_intakes_s(site, hours=hours)["T2"] == pytest.approx(3600 * hours, abs=60)


def test_a_terminal_closes_by_itself_and_one_that_does_not_exist_is_refused(site):
    site.feed(
        port(0, 20), position(0, 20), position(0, 20, corridor="spur", train_id="E1", direction="from_port")
    )
    # E1 has 10 km to go, or about 10 minutes, and the silo was free.
    assert later_intakes_s(site, hours=2, terminal="silo") == {"E1": pytest.approx(110 * 60, abs=300)}
    assert ask(site, scenario="port_closed", hours=2, terminal="mill").status_code == 422


def test_a_train_that_has_arrived_and_waits_loses_the_closure_too(site):
    site.feed(port(0, 200, waiting=3), position(0, 29.5), position(1, 30, arrived=True))
    assert later_intakes_s(site, hours=4) == {"T1": pytest.approx(4 * 3600, abs=60)}

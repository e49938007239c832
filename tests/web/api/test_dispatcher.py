"""Overrides and settings over HTTP."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.web.api import decision_sender
from mto_advisor.web.api.decision_fields import refuse_misspelt
from mto_advisor.web.refusals import Refused
from tests.web.site import REAL_NOW, Site, at, event, port, position

OVERRIDE = {"corridor": "north", "section": "s1", "mto": 8, "by": "Ana", "reason": "Rain", "ends_at": at(60)}
EVERYWHERE = {name: value for name, value in OVERRIDE.items() if name != "section"}
SETTING = {"corridor": "north", "section": "s1", "mto": 4, "by": "Ana"}


@pytest.fixture(scope="module")
def running_site(railway):
    """For decisions that are refused."""
    site = Site(railway)
    site.feed(port(0, 20), position(0, 1))
    yield site
    site.stop()


def first_section(site):
    return site.get("advice/sections")[0]


def test_an_override_is_listed_and_steers_the_advice_until_it_is_lifted(site):
    site.feed(port(0, 20), position(0, 1))
    answer = site.post("overrides", **OVERRIDE)
    name = answer.json()["override_id"]
    assert answer.status_code == 202
    assert site.get("overrides") == [
        OVERRIDE | {"override_id": name, "time": at(0), "train_type": None, "train_id": None}
    ]
    assert first_section(site)["mto"] == site.get("advice/trains")[0]["mto"] == 8

    assert site.post("overrides", corridor="north", override_id=name, lifted=True).status_code == 202
    assert site.get("overrides") == []
    assert first_section(site)["mto"] == 1


def test_an_override_leaves_the_list_when_it_ends(site):
    site.feed(port(0, 20))
    site.post("overrides", **OVERRIDE).raise_for_status()
    site.feed(port(60, 20))
    assert site.get("overrides") == []


def test_a_whole_event_is_taken_as_it_is(site):
    whole = OVERRIDE | {"type": "override", "override_id": "o1", "time": at(5)}
    assert site.post("overrides", **whole, mto_received_at=at(0), colour="red").json() == whole | {
        "ignored_fields": ["mto_received_at", "colour"]
    }


def test_a_setting_becomes_the_applied_level_of_its_row(site):
    site.feed(port(0, 20))
    site.post("settings", **SETTING, train_type="grain", direction="from_port").raise_for_status()
    applied = {row["direction"]: row["applied_mto"] for row in first_section(site)["settings"]}
    assert applied == {"to_port": None, "from_port": 4}


def test_a_decision_does_not_throw_a_past_dated_clock_forward(site):
    site.feed(port(0, 20), position(1, 1))
    assert site.post("settings", **SETTING).json()["time"] == at(1)
    assert first_section(site)["flags"] == ["stops_assumed"]
    assert site.get("advice/trains")[0]["flags"] == []


def test_the_last_of_several_quick_decisions_wins_though_the_clock_stands(site):
    site.feed(port(0, 20))
    site.holding = True
    for level in (4, 9, 2):
        site.post("settings", **SETTING | {"mto": level}).raise_for_status()
    site.on_loop(lambda: [site.apply(decision) for decision in reversed(site.sent)])
    assert first_section(site)["applied_mto"] == 2


def test_a_decision_comes_after_one_that_another_instance_took(site):
    site.feed(OVERRIDE | {"type": "override", "override_id": "o1", "time": at(0)})
    site.post("overrides", corridor="north", override_id="o1", lifted=True).raise_for_status()
    assert site.get("overrides") == []


def test_without_a_clock_a_decision_waits_for_the_view_and_then_takes_the_real_time(site):
    site.view_age_s = None
    assert site.post("settings", **SETTING).status_code == 503
    site.view_age_s = 0
    assert site.post("settings", **SETTING).status_code == 202
    assert [decision.time for decision in site.sent] == [REAL_NOW]


@pytest.mark.slow
@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize(("route", "body"), [("overrides", OVERRIDE), ("settings", SETTING)])
def test_a_retry_after_an_unknown_outcome_is_the_same_event(site, route, body, recorded):
    site.feed(port(0, 20))
    site.answer_lost, site.broker_away = recorded, not recorded
    answer = site.post(route, **body)
    assert (answer.status_code, answer.json()["code"]) == (503, "outcome_unknown")
    assert "the outcome is unknown" in answer.json()["detail"]

    site.answer_lost = site.broker_away = False
    site.feed(port(1, 20))
    retry = answer.json()["retry"]
    assert site.post(route, **body).json() == site.post(route, **retry).json() == retry
    assert len(set(site.sent)) == 1


def test_a_retry_on_another_instance_makes_no_second_override(open_site):
    first, second = open_site(), open_site()
    first.feed(port(0, 20))
    second.feed(port(1, 20))
    assert len({site.post("overrides", **OVERRIDE).json()["override_id"] for site in (first, second)}) == 1
    other = first.post("overrides", **OVERRIDE | {"section": "s2"})
    assert other.json()["override_id"] != first.sent[0].override_id


def test_a_retry_does_not_undo_what_was_decided_meanwhile(site):
    site.feed(port(0, 20))
    site.answer_lost = True
    site.post("settings", **SETTING)
    site.answer_lost = False
    site.post("settings", **SETTING | {"mto": 9, "by": "Rui"}).raise_for_status()
    answer = site.post("settings", **SETTING)
    assert (answer.status_code, first_section(site)["applied_mto"]) == (409, 9)
    assert "by 'Rui'" in answer.json()["detail"]
    # Once told, the dispatcher may still mean it.
    site.post("settings", **SETTING).raise_for_status()
    assert first_section(site)["applied_mto"] == 4


@pytest.mark.parametrize(
    ("fields", "meant"),
    [
        ({"sectoin": "s2"}, "section"),
        ({"Section": "s2"}, "section"),
        ({"section ": "nowhere"}, "section"),
        ({"sections": ["s1", "s2"]}, "section"),
        ({"section_id": 2}, "section"),
        ({"Seção": "?"}, "section"),
        ({"where": "s2"}, "section"),
        ({"scope": {"section": "s2"}}, "section"),
        ({"trainType": "grain"}, "train_type"),
        ({"trian_tpye": "grain"}, "train_type"),
        ({"section": "s1", "train-id": "T9"}, "train_id"),
        ({"train_type": "grain", "train": "T9"}, "train_id"),
        ({"loco": "T1"}, "train_id"),
    ],
)
def test_a_misspelt_field_never_widens_an_override(running_site, fields, meant):
    answer = running_site.post("overrides", **EVERYWHERE | fields)
    assert (answer.status_code, answer.json()["code"], running_site.sent) == (422, "misspelt_field", [])
    assert f"did you mean `{meant}`" in answer.json()["detail"]


@given(st.sampled_from(["section", "train_type", "train_id"]), st.data())
def test_any_one_slip_of_the_finger_is_caught(name, data):
    place = data.draw(st.integers(0, len(name) - 2))
    before, here, following, after = name[:place], name[place], name[place + 1], name[place + 2 :]
    slipped = data.draw(
        st.sampled_from([following, f"x{following}", following + here, f"{here}x{following}"])
    )
    with pytest.raises(Refused, match=name):
        refuse_misspelt({before + slipped + after: "anything"}, {name: ()})


@pytest.mark.parametrize("fields", [{"direcion": "to_port"}, {"traintype": "grain"}])
def test_a_misspelt_field_never_widens_a_setting(running_site, fields):
    assert running_site.post("settings", **SETTING | fields).json()["code"] == "misspelt_field"


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("overrides", OVERRIDE | {"direction": "to_port"}),
        ("overrides", EVERYWHERE | {"Sentido": "exportação"}),
        ("overrides", OVERRIDE | {"way": "from_port"}),
        ("overrides", EVERYWHERE | {"km": 12}),
        ("overrides", EVERYWHERE | {"train_type": "grain", "from_km": 0, "toKm": 5}),
        ("overrides", EVERYWHERE | {"where": "by the bridge"}),
        ("overrides", EVERYWHERE | {"limits": {"km_inicial": 3}}),
        ("overrides", EVERYWHERE | {"lifted": "false", "secton": "s1"}),
        ("overrides", OVERRIDE | {"starts_at": at(30)}),
        ("settings", SETTING | {"train_id": "T1"}),
    ],
)
def test_a_field_that_seems_to_narrow_a_decision_never_widens_it(running_site, route, body):
    answer = running_site.post(route, **body)
    assert (answer.status_code, answer.json()["code"], running_site.sent) == (422, "misspelt_field", [])


def test_a_field_that_means_all_is_ignored_and_a_km_within_a_section_gets_a_warning(site):
    site.feed(port(0, 20))
    answer = site.post(
        "overrides", **EVERYWHERE, direction="both", where="everywhere", starts_at=at(0)
    ).json()
    assert (answer["ignored_fields"], answer.get("warnings")) == (["direction", "where", "starts_at"], None)
    assert "covers whole sections" in site.post("overrides", **OVERRIDE, km=3).json()["warnings"][0]


def test_other_unknown_fields_are_ignored_and_named(site):
    site.feed(port(0, 20))
    others = dict.fromkeys(["action", "session", "trace_id", "station", "ticket", "source"], "x")
    assert site.post("overrides", **EVERYWHERE | others).json()["ignored_fields"] == list(others)
    assert site.post("overrides", **OVERRIDE, sectoin="s2").json()["ignored_fields"] == ["sectoin"]
    assert "ignored_fields" not in site.post("settings", **SETTING).json()


def test_an_override_for_a_train_yet_to_report_is_taken_with_a_warning(site):
    site.feed(position(0, 1))
    assert "warnings" not in site.post("overrides", **OVERRIDE, train_id="T1").json()
    assert "no train 'Tl'" in site.post("overrides", **OVERRIDE, train_id="Tl").json()["warnings"][0]


def test_a_lifting_that_matches_nothing_is_refused(running_site, monkeypatch):
    monkeypatch.setattr(decision_sender, "_OVERRIDE_WAIT_S", 0)
    answer = running_site.post("overrides", corridor="north", override_id="rian", lifted=True)
    assert (answer.status_code, answer.json()["code"], running_site.sent) == (404, "no_such_override", [])


def test_an_override_can_be_lifted_before_it_is_listed_and_lifted_twice(site):
    site.feed(port(0, 20))
    site.holding = True
    site.post("overrides", **OVERRIDE, override_id="rain").raise_for_status()
    first, second = (site.post("overrides", corridor="north", override_id="rain", lifted=True) for _ in "12")
    assert (first.status_code, second.status_code, len(site.sent)) == (202, 202, 2)
    assert "already over" in second.json()["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "body", "status"),
    [
        ("overrides", OVERRIDE | {"override_id": "rain", "time": at(5)}, 409),
        ("overrides", OVERRIDE | {"override_id": "rain", "time": at(10), "mto": 2}, 409),
        ("overrides", OVERRIDE | {"override_id": "rain", "time": at(10)}, 202),
        ("overrides", {"corridor": "north", "override_id": "rain", "lifted": True, "time": at(5)}, 409),
        ("overrides", OVERRIDE | {"time": at(0), "ends_at": at(5)}, 409),
        ("settings", SETTING | {"time": at(5), "direction": "to_port"}, 409),
        ("settings", SETTING | {"time": at(10), "mto": 2}, 409),
        ("settings", SETTING | {"time": at(10)}, 202),
        ("settings", SETTING | {"time": at(5), "section": "s2"}, 202),
    ],
)
def test_a_decision_that_would_change_nothing_for_being_outdated_is_refused(site, route, body, status):
    site.feed(
        port(10, 20), event("override", 10, **OVERRIDE, override_id="rain"), event("setting", 10, **SETTING)
    )
    site.feed(event("setting", 10, **SETTING | {"section": "s2", "direction": "to_port"}))
    assert site.post(route, **body).status_code == status
    assert len(site.sent) == (status == 202)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("overrides", OVERRIDE | {"mto": 3.5}, "mto: should be an MTO level"),
        ("overrides", OVERRIDE | {"section": "s9"}, "corridor north has no section 's9'"),
        ("overrides", OVERRIDE | {"corridor": "east"}, "'east' is not configured"),
        ("overrides", OVERRIDE | {"corridor": None}, "corridor: missing"),
        (
            "overrides",
            OVERRIDE | {"train_type": "grian"},
            "'grian' is not configured; it should be one of grain",
        ),
        (
            "settings",
            SETTING | {"train_type": "grian"},
            "'grian' is not configured; it should be one of grain",
        ),
        ("overrides", OVERRIDE | {"section": " "}, "section"),
        ("overrides", OVERRIDE | {"train_id": ""}, "train_id"),
        ("overrides", OVERRIDE | {"train_id": ["T1", "T2"]}, "train_id"),
        ("overrides", OVERRIDE | {"by": None}, "by: missing"),
        ("overrides", OVERRIDE | {"by": "x" * 129}, "at most 128 characters"),
        ("overrides", OVERRIDE | {"ends_at": "2026-03-02T13:00:00"}, "with an offset"),
        ("overrides", OVERRIDE | {"time": at(60)}, "ends_at: should be after"),
        ("overrides", {"corridor": "north", "lifted": True}, "override_id: missing"),
        ("settings", SETTING | {"time": "2031-01-01T00:00:00Z"}, "in the future"),
        ("settings", SETTING | {"type": "tick"}, "type: should be setting"),
        ("settings", position(0, 1), "type: should be setting"),
    ],
)
def test_a_bad_decision_is_refused_with_its_cause_and_not_sent(shared_site, route, body, cause):
    answer = shared_site.post(route, **body)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert shared_site.sent == []

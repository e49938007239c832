"""`mto check --feed` names each trap's cure, and is silent once the cure is taken."""

import json
from datetime import timedelta

import pytest

from tests.feeds.conftest import NOON, json_lines
from tests.feeds.test_debezium import change

SAO_PAULO = {"timezone": "America/Sao_Paulo"}
ENDS = 'lifted = "off"\n'


def at(minutes):
    return NOON + timedelta(minutes=minutes)


def fixes(**more):
    """A train at 60 km/h towards the port. A function gives a field's value for each minute."""
    rows = ({"t": at(n), "id": "A", "km": n} | more for n in range(40))
    return [
        {name: each(n) if callable(each) else each for name, each in row.items()}
        for n, row in enumerate(rows)
    ]


def order(minutes=0, **more):
    return {"t": at(minutes), "id": "R", "from": 1, "to": 2, "speed": 30, "off": False} | more


def wall_clock_ms(minutes):
    return int(at(minutes - 180).timestamp() * 1000)


def trap(kind, records, said, cure, fields="", cured_fields=None, **settings):
    return pytest.param(
        kind, records, said, (fields, settings), (cured_fields or fields, settings | cure), id=said
    )


LISTS = [order(0, id="gone"), *(order(minutes) for minutes in (0, 5, 10))]
TRAPS = [
    trap(
        "restriction",
        [change("c", 0, on=1), change("u", 0, on=0)],
        "REPLICA IDENTITY FULL",
        {"where": {}},
        "",
        'lifted = {from = "on", values = {0 = true, 1 = false}}',
        cdc="debezium",
        where={"on": 1},
    ),
    trap("position", [fixes()], 'each = "."', {"each": "."}),
    trap("position", [{"data": {"all": fixes()}}], 'each = "data.all"', {"each": "data.all"}),
    trap("restriction", [change("c", 0), change("d", 5), None], 'cdc = "debezium"', {"cdc": "debezium"}),
    trap(
        "position",
        fixes(Linha=lambda n: "RN" if n % 4 else "TR"),
        'Linha = ["RN"]',
        {"where": {"Linha": "RN"}},
    ),
    trap(
        "position", fixes(line="TR"), "'line' is 'TR' in 40", {"where": {"line": "TR"}}, where={"line": "RT"}
    ),
    trap("restriction", LISTS, "'gone' stopped coming", {"lapses_after_min": 15}, ENDS),
    trap("restriction", LISTS, "15 or more would do", {"lapses_after_min": 15}, lapses_after_min=4),
    trap("restriction", [order()], "nothing in this feed ends", {}, "", ENDS),
    trap(
        "restriction",
        [order(state="Cancelled")],
        '"Cancelled" = true',
        {},
        ENDS,
        'lifted = {from = "state", values = {Cancelled = true}}',
    ),
    trap(
        "restriction",
        [order(to_day="2024-03-20")],
        "last_day = true",
        {},
        'ends_at = "to_day"',
        'ends_at = {from = "to_day", last_day = true}',
        **SAO_PAULO,
    ),
    trap(
        "restriction",
        [order(n=1), order(1, n=2) | {"from": 8, "to": 9}],
        "ITS KEY",
        {},
        ENDS,
        ENDS + 'restriction_id = ["id", "n"]',
    ),
    trap(
        "restriction",
        [order(new=at(0)), order(speed=50, new=at(9))],
        "the lower holds",
        {},
        ENDS,
        ENDS + 'time = "new"',
    ),
    trap(
        "restriction",
        [order(speed=0, side=""), order(id="S", side="1")],
        "'R' would block the line",
        {},
        ENDS + 'track = "side"',
        ENDS,
    ),
    trap(
        "position",
        fixes(t=wall_clock_ms),
        "local = true",
        {},
        "",
        'time = {from = "t", local = true}',
        **SAO_PAULO,
    ),
    trap(
        "restriction",
        [change("c", 0, t=wall_clock_ms(0))],
        "3 hours behind the time at which the database",
        SAO_PAULO,
        "",
        'time = {from = "t", local = true}',
        cdc="debezium",
    ),
    trap(
        "position", fixes(km=lambda n: n // 5 * 5), "default = 5000", {}, "", "accuracy_m = {default = 5000}"
    ),
    trap(
        "position",
        fixes(v=37.3),
        'unit = "mph"',
        {},
        'speed_kmh = "v"',
        'speed_kmh = {from = "v", unit = "mph"}',
    ),
    trap(
        "position",
        fixes(d=1),
        "`values` swapped",
        {},
        'direction = {from = "d", values = {1 = "from_port"}}',
        'direction = {from = "d", values = {1 = "to_port"}}',
    ),
    trap("position", fixes(id=lambda n: "AB"[n > 19], was="A"), "`former_id`", {}, "", 'former_id = "was"'),
    trap(
        "position",
        fixes(to="Santos"),
        "no terminal",
        {},
        'destination = "to"',
        'destination = {from = "to", values = {Santos = "port"}}',
    ),
    trap(
        "position",
        fixes(t=lambda n: f"0{3 + n // 20}/02/2024 10:{n:02}"),
        'format = "%d/%m/%Y %H:%M"',
        {},
        'time = {from = "t", format = "%m/%d/%Y %H:%M"}',
        'time = {from = "t", format = "%d/%m/%Y %H:%M"}',
        **SAO_PAULO,
    ),
]


@pytest.mark.parametrize(("kind", "records", "said", "before", "after"), TRAPS)
def test_a_trap_is_pointed_out_until_it_is_cured(add_feed, run, save, kind, records, said, before, after):
    file = save("f.jsonl", json_lines(records))
    add_feed(kind, before[0], **before[1])
    add_feed(kind, after[0], id="cured", **after[1])
    assert said in run("check", "--feed", "f", file).err
    cured = json.loads(run("check", "--feed", "cured", file, "--json").out)
    assert (cured["warnings"], cured["unusable"]) == ([], 0)


def test_a_feed_that_is_whole_hours_from_the_others_is_pointed_out(add_feed, run, save):
    add_feed()
    report = {"type": "port_saturation", "corridor": "c", "saturation_pct": 50}
    reports = save("e.jsonl", json_lines(report | {"time": at(minutes)} for minutes in (3, 33)))
    late, right = (save(name, json_lines(fixes(t=time))) for name, time in (("l", wall_clock_ms), ("r", at)))
    said = run("check", "--feed", "f", late, reports).err
    assert "3 hours behind the file of events" in said
    assert 'time = { from = "t", local = true }' in said
    assert run("check", "--feed", "f", right, reports).err == ""


def test_a_source_that_changed_its_clock_late_is_told(add_feed, run, save):
    add_feed(timezone="America/Chicago")
    records = fixes(t=lambda n: f"2024-03-10 0{2 + n // 20}:{n * 3 % 60:02}", km=lambda n: n)
    assert "had not yet changed its clock" in run("check", "--feed", "f", save("f", json_lines(records))).err

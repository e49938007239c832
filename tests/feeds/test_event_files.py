import json

import pytest

from mto_advisor.feeds.files import Source, merged_records
from mto_advisor.files.lines import read_lines
from tests.importers.samples import ENCODINGS, faults


def report(time):
    return json.dumps({"type": "port_saturation", "corridor": "c", "time": time, "saturation_pct": 5})


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_come_as_utf8_with_their_numbers(save, encoding, ending):
    text = ending.join(['{"by": "João"}', " ", '{"by": "Zé"}'])
    found = list(read_lines(save("e.jsonl", text.encode(encoding))))
    assert found == [(1, '{"by": "João"}'.encode()), (3, '{"by": "Zé"}'.encode())]


def test_bytes_that_are_no_text_are_kept_for_the_dead_letter(save):
    assert list(read_lines(save("e.jsonl", b"{}\n\xff\x81\n"))) == [(1, b"{}"), (2, b"\xff\x81")]


def test_an_over_long_line_is_cut_and_the_next_is_unharmed(save):
    (_, long), after = read_lines(save("e.jsonl", "x" * 1_000_000 + "\n{}"))
    assert (len(long), after) == (64 * 1024 + 1, (2, b"{}"))


def origins(*paths):
    return [line.origin.rpartition("/")[2] for line in merged_records(map(Source, paths), None, print)]


def test_files_are_merged_by_time_and_each_keeps_its_own_order(save):
    a = save(
        "a", "\n".join(map(report, ["2024-01-01T10:00:00Z", "2024-01-01T08:00:00Z", "2024-01-01T12:00:00Z"]))
    )
    b = save("b", "\n".join(map(report, ["2024-01-01T06:00:00-03:00", "2024-01-01T08:00:00-03:00"])))
    assert origins(a, b) == ["b:1", "a:1", "a:2", "b:2", "a:3"]


@pytest.mark.parametrize(
    "bad", ["not JSON", report("2999-01-01T00:00:00Z"), '{"time": "2025-01-01T00:00:00Z"}']
)
def test_a_bad_or_future_line_does_not_hold_up_its_file(save, bad):
    a = save("a", f"{bad}\n{report('2024-01-01T08:00:00Z')}")
    assert origins(save("b", report("2024-01-01T09:00:00Z")), a) == ["a:1", "a:2", "b:1"]


def test_a_missing_file_is_refused_before_any_line(save, tmp_path):
    assert "missing: cannot be read" in faults(origins, save("a", "{}"), tmp_path / "missing")


def test_a_corridor_that_was_recorded_on_another_day_is_no_stray(save):
    lines = [report(f"2024-01-01T08:0{minute}:00Z") for minute in range(8)]
    lines.insert(4, report("2024-06-01T08:00:00Z").replace('"c"', '"d"'))
    assert all(each.event for each in merged_records([Source(save("a", "\n".join(lines)))], None, print))

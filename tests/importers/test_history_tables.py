"""Daily histories as railways keep them."""

import json
import os
import subprocess
import sys
import tomllib
from datetime import date, timedelta

import pytest

from tests.importers.samples import workbook

HEADINGS = ["Date", "Section", "Avg stops per train", "Slow orders", "Port saturation", "MTO", "Driving time"]
HEADER = ",".join(HEADINGS)
DAY = [date(2026, 5, 4), "Coast", 25, 450, 60, 2]


@pytest.fixture
def backtest(mto, save):
    def run(name, content, *flags):
        done = mto("backtest", save(name, content), "--json", *flags)
        assert done.code == 0, done.err
        return json.loads(done.out)["rows"]

    return run


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("t.csv", f"{HEADER}\n,,,,%,%,minutes\n2026-05-04,Coast,25,450,60,2,1530", ()),
        ("t.csv", f"{HEADER}\n2026-05-04,Coast,25,450,60,2,25:30", ()),
        (
            "t.csv",
            f"{HEADER}\n2026-05-04,Coast,25,450,60,2,91800",
            ("--column", "driving_time_h=Driving time:s"),
        ),
        ("t.csv", f"{HEADER}\n5/4/2026,Coast,25,450,60,2,25.5", ("--column", "date=Date:mdy")),
        ("t.xlsx", workbook(may=[HEADINGS, [*DAY, 1530]], formats={"G2": '0 "min"'}), ()),
        ("t.xlsx", workbook(may=[HEADINGS, [*DAY, timedelta(hours=25.5)]], formats={"G2": "hh:mm"}), ()),
    ],
    ids=["units row", "h:mm", "named unit", "month first", "cell format", "over a day"],
)
def test_a_day_reads_the_same_in_any_unit(backtest, name, content, flags):
    (row,) = backtest(name, content, *flags)
    assert (row["date"], row["mto_used"], row["driving_time_h"]) == ("2026-05-04", 2, pytest.approx(25.5))


def test_a_date_that_could_be_either_is_refused_with_both_readings(mto, save):
    done = mto("backtest", save("t.csv", f"{HEADER}\n5/4/2026,Coast,25,450,60,2,25.5"))
    assert (done.code, "2026-04-05 or 2026-05-04" in done.err, "date=Date:mdy" in done.err) == (2, True, True)


def test_hours_that_are_likelier_minutes_get_a_warning(mto, save):
    assert "is it in minutes?" in mto("backtest", save("t.csv", f"{HEADER}\n2026-05-04,A,25,450,60,2,95")).err


def test_a_sheet_for_each_month_is_one_history_and_their_summary_is_left_out(backtest):
    june = [date(2026, 6, 1), *DAY[1:], 26]
    content = workbook(year=[HEADINGS[1:], [*DAY[1:], 9]], may=[HEADINGS, [*DAY, 25]], june=[HEADINGS, june])
    assert [row["driving_time_h"] for row in backtest("t.xlsx", content)] == [25, 26]


def test_repeated_days_and_subtotals_do_not_weigh_on_the_quartiles(mto, save):
    days = [f"2026-05-0{n},Coast,{n},{10 * n},dry" for n in (1, 2, 3, 4, 5, 5, 5)]
    text = "\n".join(["date,section,stops,restrictions,Weather", *days, "Subtotal May,Coast,25,250,"])
    done = mto("calibrate", save("t.csv", text))
    assert "stops_quartiles = [1, 2, 3, 4, 5]" in done.out
    for said in ("each day counts once", "row 9: is left out as a summary", "not read: 'Weather'"):
        assert said in done.err


@pytest.mark.slow
def test_a_cyrillic_name_comes_through_windows_1251_and_an_ascii_terminal(mto, save):
    path = save("t.csv", "date,section,stops,restrictions\n2026-05-04,Восточный,2,4".encode("cp1251"))
    done = mto("calibrate", path)
    assert ('id = "Восточный"' in done.out, "Windows-1251" in done.err) == (True, True)
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "mto_advisor", "calibrate", path]
    printed = subprocess.run(command, env=os.environ | ascii_only, capture_output=True, check=True).stdout
    assert tomllib.loads(printed.decode())["corridor"]["section"][0]["id"] == "Восточный"

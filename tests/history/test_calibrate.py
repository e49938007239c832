import json
import statistics
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import sync_playwright

from mto_advisor.history.calibration import SectionHistory
from mto_advisor.history.table import Day
from mto_advisor.history.trend import trend
from tests.tools import require

HEADER = "section,stops_per_train,restrictions\n"


def test_quartiles_are_those_of_a_spreadsheet(mto, save):
    # Of eight values, QUARTILE takes those at ranks 2.75, 4.5 and 6.25.
    rows = "".join(f"s1,{n},{10 * n}\n" for n in (1, 2, 4, 7, 8, 9, 10, 12))
    done = mto("calibrate", save("h.csv", HEADER + rows), "--json")
    assert json.loads(done.out) == {
        "s1": {"stops_quartiles": [1, 3.5, 7.5, 9.25, 12], "restrictions_quartiles": [10, 35, 75, 92.5, 120]}
    }
    assert "section s1 has too few days: 8" in done.err


@given(st.lists(st.integers(0, 600), min_size=2))
def test_quartiles_agree_with_the_standard_librarys_inclusive_method(values):
    section = SectionHistory("s", [Day(restrictions=value) for value in values])
    expected = [min(values), *statistics.quantiles(values, method="inclusive"), max(values)]
    assert section.quartiles("restrictions") == pytest.approx(expected)


def test_the_output_is_toml_whatever_the_sections_name(mto, save):
    rows = "".join(f'"São ""A"" \\ \x1b[2J",{n},{n}\n' for n in range(30))
    done = mto("calibrate", save("h.csv", HEADER + rows))
    (section,) = tomllib.loads(done.out)["corridor"]["section"]
    assert (section["id"], section["stops_quartiles"][2], done.err) == ('São "A" \\ \x1b[2J', 14.5, "")
    assert "\x1b" not in done.out


def test_spellings_of_a_section_are_one_but_other_sections_and_corridors_stay_apart(mto, save):
    rows = ["n,São Luís", "n,São Luís", "n,SAO LUIS", "n,1.2", "n,12", "s,12"]
    path = save("h.csv", f"corridor,{HEADER}" + "".join(f"{row},1,1\n" for row in rows))
    assert list(json.loads(mto("calibrate", path, "--json").out)) == ["São Luís", "1.2", "n/12", "s/12"]


def test_an_empty_cell_is_left_out_with_a_warning_and_unused_columns_are_not_judged(mto, save):
    done = mto("calibrate", save("h.csv", f"date,{HEADER}soon,a,1,4\nlater,a,,6\n,a,3,8"), "--json")
    assert json.loads(done.out)["a"] == {
        "stops_quartiles": [1, 1.5, 2, 2.5, 3],
        "restrictions_quartiles": [4, 5, 6, 7, 8],
    }
    assert "row 3, column stops_per_train: is empty" in done.err


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("section,stops_per_train\na,1", "no column for restrictions"),
        (HEADER + "a,-1,1", "row 2, column stops_per_train: should be from 0"),
        (HEADER + ",1,1", "row 2, column section: is empty"),
        (HEADER + "a,,1", "section a has no value of stops_per_train"),
    ],
)
def test_an_unusable_history_gives_exit_2_and_the_cause(mto, save, text, fault):
    done = mto("calibrate", save("h.csv", text))
    assert done.code == 2
    assert fault in done.err


@pytest.mark.parametrize(
    ("days", "day", "verdict"),
    [
        (40, lambda n: {"driving_time_h": 10 + n / 10}, "rises from few to many, by"),
        (40, lambda n: {"driving_time_h": 20 - n / 10}, "does not rise"),
        (3, lambda n: {"driving_time_h": 10 + n}, "may be chance"),
        (40, lambda n: {}, "cannot be told"),
        # The line gets faster; only the setting makes the later days slower.
        (
            40,
            lambda n: {"driving_time_h": (10 - n / 1000) * (1.01 + n / 500), "mto_used": 1 + n / 5},
            "not rise",
        ),
    ],
)
def test_the_verdict_tells_whether_driving_time_rises(days, day, verdict):
    section = SectionHistory("s", [Day(stops_per_train=n, **day(n)) for n in range(days)])
    assert verdict in trend(section, "stops_per_train").verdict


@pytest.mark.browser
def test_the_report_draws_its_charts_offline_and_keeps_names_as_text(mto, save, tmp_path):
    name = "<img src=x onerror=alert(1)></script>"
    rows = "".join(f"{name},{n},{40 - n},{10 + n / 10}\n" for n in range(40))
    history = save("h.csv", HEADER.replace("\n", ",driving_time_h\n") + rows)
    assert mto("calibrate", history, "--report", tmp_path / "r.html").code == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=require("chromium")).new_page(offline=True)
        page.goto((tmp_path / "r.html").as_uri())
        page.wait_for_selector(".boxlayer path.box")
        assert page.locator("h2").first.inner_text() == f"Section {name}"
        assert page.locator(".boxlayer path.box").count() == 2 * (1 + 3)
        assert page.locator(".scatterlayer .trace").count() == 2 * 3
        stops, restrictions = page.locator("table").nth(1).locator("td:last-child").all_inner_texts()
    assert (stops[:5], restrictions[:13]) == ("rises", "does not rise")

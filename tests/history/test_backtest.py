import json
import re
from datetime import date, timedelta

import pytest

from tests.importers.samples import ENCODINGS, workbook

HEADER = "date,section,stops_per_train,restrictions,saturation_pct,mto_used,driving_time_h\n"
# The inputs and results of the three days in Godoi (2024), table 5. The dates are invented.
PUBLISHED = HEADER + (
    "2024-03-01,Seção 2,22.3,428,20,0.5,17.3\n"
    "2024-03-02,Seção 2,33.1,441,70,10,18.57\n"
    "2024-03-04,Seção 2,23.3,466,75,0.5,17.4\n"
)
HEADINGS = [
    "Data",
    "Trecho",
    "Média de Paradas",
    "Restrições",
    "Saturação",
    "MTO Utilizado",
    "Tempo de Condução",
]
BRAZILIAN = (
    f"Histórico de março\r\n\r\n{';'.join(HEADINGS)}\r\n"
    "01/03/2024;Seção 2;22,3;428;20%;0,5;17:18\r\n;;;;;;\r\n"
    "02/03/2024;Seção 2;33,1;441;70%;10;18,57\r\n"
    "04/03/2024;Seção 2;23,3;466;75,0 %;0,5;17,4\r\n"
)
SAME_DAYS = {
    "clean.csv": PUBLISHED,
    **{f"{encoding}.csv": BRAZILIAN.encode(encoding) for encoding in ENCODINGS},
    "capitals.tsv": BRAZILIAN.replace(";", "\t").replace("Restrições", "RESTRICOES"),
    "book.xlsx": workbook(
        dados=[
            HEADINGS,
            [date(2024, 3, 1), "Seção 2", 22.3, 428, 0.2, 0.5, timedelta(hours=17.3)],
            [date(2024, 3, 2), "Seção 2", 33.1, 441, 0.7, 10, 18.57],
            ["04/03/2024", "Seção 2", "23,3", 466, "75%", 0.5, 17.4],
        ],
        formats={"E2": "0%", "E3": "0.0%"},
    ),
}


def rows(mto, *arguments):
    done = mto("backtest", *arguments, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)["rows"]


def test_the_terminal_speaks_the_language_asked_for(mto, save):
    shown = mto("backtest", save("days.csv", PUBLISHED), "--target-h", 18, "--language", "pt").out
    assert re.search(r"01/03/2024 +Seção 2 +0,5 +1 +17,30 .* cumprida", shown)
    assert "A meta é cumprida em 3 de 3 linhas com a base de regras, e em 2 no realizado." in shown


@pytest.mark.parametrize("name", SAME_DAYS)
def test_the_three_published_days_come_out_however_they_were_saved(mto, save, name):
    found = rows(mto, save(name, SAME_DAYS[name]), "--target-h", 18)
    assert [
        (r["date"], r["section"], r["mto"], round(r["estimated_time_h"], 1), r["meets_target"]) for r in found
    ] == [
        ("2024-03-01", "Seção 2", 1, 17.5, True),
        ("2024-03-02", "Seção 2", 3, 17.4, True),
        ("2024-03-04", "Seção 2", 3, 17.9, True),
    ]


def test_the_target_is_judged_only_if_there_is_one(mto, save):
    path = save("h.csv", PUBLISHED)
    assert [row["meets_target"] for row in rows(mto, path, "--target-h", 17.5)] == [True, True, False]
    assert [(row["meets_target"], row["saving_l"]) for row in rows(mto, path)] == [(None, None)] * 3
    assert "holds in 3 of 3 rows with the rule base, 2 as run" in mto("backtest", path, "--target-h", 18).out


def test_a_configuration_gives_its_own_sets_and_target_and_the_diesel(mto, save, config):
    text = (
        HEADER.replace("\n", ",runs\n")
        + "2024-03-01,SERRA,0,0,100,0.5,0.29,4\n2024-03-02,SERRA,4,12,100,7,0.3,1"
    )
    slower, faster = rows(mto, save("h.csv", text), "--config", config)
    assert [(row["mto"], row["meets_target"]) for row in (slower, faster)] == [(7, False), (1, True)]

    planned = json.loads(mto("check", "--config", config, "--json").out)["runs"]
    litres = [option["fuel_l"] for option in next(r for r in planned if r["section"] == "Serra")["options"]]
    assert slower["saving_l"] == pytest.approx(litres[0] - litres[7], abs=0.2)
    assert faster["saving_l"] == pytest.approx(litres[7] - litres[1], abs=0.2)
    assert faster["saving_l"] < 0 < slower["saving_l"]
    total_l = 4 * slower["saving_l"] + faster["saving_l"]
    assert f"{total_l:.0f} L less" in mto("backtest", save("h.csv", text), "--config", config).out


def test_a_day_without_the_port_gets_the_default_and_one_without_a_time_is_left_out(mto, save):
    path = save("h.csv", PUBLISHED.replace(",70,", ",,").replace(",17.4", ","))
    assert [row["mto"] for row in rows(mto, path)] == [1, 1]
    assert "row 4, column driving_time_h: is empty" in mto("backtest", path).err


def test_inputs_far_from_the_published_sets_bring_a_warning(mto, save):
    assert (
        "outside the published sets" in mto("backtest", save("h.csv", HEADER + "2024-03-01,a,1,4,50,1,1")).err
    )


@pytest.mark.parametrize(
    ("row", "flags", "fault"),
    [
        ("2024-03-01,Serra,1,4,0.7,1,1", [], "column saturation_pct: 0.7 may be 0.7 % or 70 %"),
        ("2024-03-01,Serra,1,4,70,11,1", [], "row 2, column mto_used: should be from 0 to 10"),
        ("2024-03-01,Mar,1,4,70,1,1", [], "row 2, column section: 'Mar' is not configured"),
        ("01/03/2024,Serra,1,4,70,1,1", [], "row 2, column date: '01/03/2024' may be day first"),
        ("2024-03-01,Serra,1,4,70,1,1", ["--target-h", "nan"], "--target-h: should be"),
    ],
)
def test_what_cannot_be_backtested_gives_exit_2_and_its_place(mto, save, config, row, flags, fault):
    done = mto("backtest", save("h.csv", HEADER + row), "--config", config, *flags)
    assert done.code == 2
    assert fault in done.err


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ("0.7,10", "row 3, column saturation_pct: 0.7 may be 0.7 % or 70 %"),
        ("70%,0.1", "row 3, column mto_used: 0.1 is below the lowest level"),
    ],
)
def test_a_cell_that_lost_its_percent_format_is_refused(mto, tmp_path, cells, fault):
    path = tmp_path / "history.csv"
    path.write_text(f"{HEADER}2024-03-01,s,22,428,20%,0.5,17\n2024-03-02,s,33,441,{cells},18\n")
    done = mto("backtest", path)
    assert done.code == 2
    assert fault in done.err


@pytest.mark.slow
def test_litres_follow_the_railways_own_table_and_its_share_of_cruise_controls(mto, save, config):
    table = save(
        "h.csv", "section,stops,restrictions,saturation,mto_used,driving_time_h\nSerra,0,0,100,0.5,0.3"
    )

    def saving_l(saved_pct, fitted_pct):
        text = config.read_text().replace("port_km", f"cruise_control_pct = {fitted_pct}\nport_km")
        own = save("own.toml", f"{text}[saving_pct]\ngrain = {[0] + [saved_pct] * 10}\n")
        return json.loads(mto("backtest", table, "--config", own, "--json").out)["rows"][0]["saving_l"]

    assert saving_l(0, 100) == 0
    assert saving_l(40, 100) == pytest.approx(4 * saving_l(20, 50), rel=0.03)
    assert saving_l(40, 100) > 0

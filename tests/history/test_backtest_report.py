import json
import re

import pytest

from tests.history.test_backtest import PUBLISHED

pytestmark = pytest.mark.slow


def conclusion(page):
    return re.search('class="conclusion">(.*?)</p>', page.read_text())[1].replace("\xa0", " ")


def test_the_published_days_without_a_configuration(mto, save, tmp_path):
    page, table = tmp_path / "r.html", save("h.csv", PUBLISHED)
    assert mto("backtest", table, "--target-h", 18, "--report", page).code == 0
    # Published: 17.5, 17.4 and 17.9 h with the advice, against 17.3, 18.57 and 17.4 as run.
    minutes = float(re.search(r"taken ([\d.]+) minutes less", conclusion(page))[1])
    assert minutes == pytest.approx(9.4, abs=1.5)
    assert "held on 100 % of days, against 67 % as run" in conclusion(page)
    assert "Diesel is not estimated" in page.read_text()
    assert mto("backtest", table, "--report", table).code == 2


def test_litres_count_every_run_and_become_money_in_portuguese(mto, save, config, tmp_path):
    config.write_text(config.read_text() + '[diesel]\nprice_per_l = 1000\ncurrency = "<b>"\n')
    header = "section,stops_per_train,restrictions,saturation_pct,mto_used,driving_time_h,runs\n"
    page, table = tmp_path / "r.html", save("h.csv", header + "Serra,0,0,100,0.5,0.25,10")
    done = mto("backtest", table, "--config", config, "--report", page, "--language", "pt", "--json")
    litres = 10 * json.loads(done.out)["rows"][0]["saving_l"]
    assert f"{litres:.0f} L menor (&lt;b&gt; {litres:.0f}.000 e" in conclusion(page)


def test_it_says_that_it_shows_the_rule_base_and_not_the_priced_advice(mto, save, config, tmp_path):
    priced = save(
        "priced.toml",
        config.read_text().replace("port_km", "time_price_l_per_h = 900\nport_service_min = 60\nport_km"),
    )
    table = save("h.csv", "section,stops,restrictions,saturation,mto_used,driving_time_h\nSerra,1,3,90,1,0.3")
    page = tmp_path / "page.html"
    done = mto("backtest", table, "--config", priced, "--report", page)
    for text in (done.out, page.read_text()):
        assert "With your price of time the service chooses other levels" in text
        assert "with the advice" not in text.lower()

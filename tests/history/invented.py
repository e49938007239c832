"""Invented facts for the three sections of the `config` fixture, with a known effect of the advice."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from mto_advisor.history.facts import VERSION, Entry, Run
from mto_advisor.history.period import Period
from mto_advisor.importers.configuration import read_railway

HOUR, DAY = 3600, 86400
STARTS, ZONE = date(2024, 3, 1), ZoneInfo("America/Sao_Paulo")
START_S = datetime(2024, 3, 1, tzinfo=ZONE).timestamp()


def with_trial(config, block_days=1, advised_pct=50):
    table = f"[trial]\nstarts = {STARTS}\nblock_days = {block_days}\nadvised_pct = {advised_pct}\n"
    config.write_text(config.read_text().partition("[trial]")[0] + table)
    return read_railway(config)


def run(ended_s, **fields):
    """By default it takes 1,000 s over the port's section, and is 100,000 tonne-km."""
    usual = {"section": "c", "train_id": "T", "train_type": "grain", "direction": "to_port", "mto": 0.5}
    usual |= {"distance_m": 20_000, "driving_s": 1000, "mass_kg": 5e6, "planned_l": 100, "fastest_l": 100}
    return Run(corridor="c", ended_s=START_S + ended_s, **(usual | fields))


def period_of(railway, facts):
    period = Period(railway)
    for fact in facts:
        time_s, fact = (
            fact if isinstance(fact, tuple) else (getattr(fact, "ended_s", None) or fact.time_s, fact)
        )
        period.take(Entry(VERSION, "c", time_s, [fact]))
    return period


def is_advised(railway, elapsed_s):
    return railway.config.trial.block_at(START_S + elapsed_s, ZONE).arm == "advised"

"""The configuration's `[trial]` table, and the calendar that follows from it."""

from datetime import date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from math import ceil
from typing import Literal, NamedTuple

from pydantic import Field, field_validator

from mto_advisor.contract.config_table import ConfigTable

Arm = Literal["advised", "usual"]


class Block(NamedTuple):
    """Whole local days under one arm."""

    number: int  # from 0
    round: int  # a round is the few blocks between which one lot decides
    arm: Arm
    starts: datetime
    ends: datetime


class TrialConfig(ConfigTable):
    """Blocks of days, each drawn as advised or usual."""

    starts: date = Field(description="The first day, from midnight at the port.")
    block_days: int = Field(2, strict=True, ge=1, le=90, description="The length of a block.")
    advised_pct: float = Field(
        50,
        strict=True,
        ge=0,
        le=100,
        description="The share of blocks that are advised. 0 is shadow running.",
    )

    @field_validator("starts")
    @classmethod
    def _of_our_time(cls, starts: date) -> date:
        if not 1971 <= starts.year <= 2200:
            raise ValueError("should be a day from 1971 to 2200")
        return starts

    @property
    def is_shadow(self) -> bool:
        return self.advised_pct == 0

    def block_at(self, time_s: float, zone: tzinfo) -> Block | None:
        """Return the block in force, or None before the first day. The calendar has no end."""
        days = (datetime.fromtimestamp(time_s, zone).date() - self.starts).days
        return self.block(days // self.block_days, zone) if days >= 0 else None

    def block(self, number: int, zone: tzinfo) -> Block:
        starts, ends = (
            datetime.combine(self.starts + timedelta(days=blocks * self.block_days), time(), zone)
            for blocks in (number, number + 1)
        )
        return Block(number, *_drawn(self.starts, self.block_days, self.advised_pct, number), starts, ends)


@lru_cache(maxsize=1024)
def _drawn(starts: date, block_days: int, advised_pct: float, number: int) -> tuple[int, Arm]:
    """Return a block's round and arm. Each round gives one of its blocks, by lot, to the rarer arm.

    So the arms see the same season, and no rhythm of the week favours one. Running trials depend on
    this very draw: it must never change.
    """
    advised = Fraction(str(advised_pct)) / 100
    arms: tuple[Arm, Arm] = ("advised", "usual") if advised * 2 <= 1 else ("usual", "advised")
    rarer, commoner = arms
    share = min(advised, 1 - advised)
    if share == 0:
        return number, commoner
    round_ = int(number * share)
    first, after = ceil(round_ / share), ceil((round_ + 1) / share)
    lot = int.from_bytes(sha256(f"{starts} {block_days} {advised} {round_}".encode()).digest())
    return round_, rarer if number == first + lot % (after - first) else commoner

"""The simulated dispatcher, who keys the settings table in a little after it changes."""

from datetime import datetime, timedelta
from random import Random

from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import Setting
from mto_advisor.contract.levels import FASTEST
from mto_advisor.simulator.model.control import Levels, RowKey


class SimulatedDispatcher:
    """Knows what is applied only from the advice, so a level that someone else keys in counts too.

    `follows` is the share of the advised changes that are keyed in. One that is passed over stays so.
    """

    def __init__(self, delay_s: float, follows: float = 1.0, seed: int = 0) -> None:
        self._delay = timedelta(seconds=delay_s)
        self._follows = follows
        self._random = Random(seed)
        self._advised: dict[RowKey, tuple[float, bool]] = {}  # the level, and whether it is followed
        self._usual: Levels | None = None
        self._applied: dict[RowKey, float] = {}
        self._to_key: dict[RowKey, tuple[datetime, float]] = {}  # when, and what

    def level(self, row: RowKey) -> float:
        """Return what the cruise control has been given."""
        return self._applied.get(row, FASTEST)

    def see(self, advice: SectionAdvice, now: datetime) -> None:
        for setting in advice.settings:
            row = RowKey(advice.corridor, advice.section, setting.train_type, setting.direction)
            if row not in self._advised or self._advised[row][0] != setting.mto:
                self._advised[row] = setting.mto, self._random.random() < self._follows
            if setting.applied_mto is None:
                self._applied.pop(row, None)
            else:
                self._applied[row] = setting.applied_mto
            self._consider(row, now)

    def keep_to(self, usual: Levels | None, now: datetime) -> None:
        """Set these levels, whatever the advice says. None goes back to the advice."""
        if usual is not self._usual:
            self._usual = usual
            for row in self._advised:
                self._consider(row, now)

    def key_in(self, now: datetime) -> list[Setting]:
        """Return the settings that have fallen due."""
        due = [row for row, (when, _) in self._to_key.items() if when <= now]
        return [
            Setting(**row._asdict(), time=now, mto=self._to_key.pop(row)[1], by="simulated dispatcher")
            for row in due
        ]

    def _consider(self, row: RowKey, now: datetime) -> None:
        mto, followed = self._advised[row] if self._usual is None else (self._usual.get(row, FASTEST), True)
        if row not in self._applied:
            self._to_key[row] = now, mto if followed else FASTEST
        elif self._applied[row] == mto or not followed:
            self._to_key.pop(row, None)
        else:
            self._to_key[row] = self._to_key.get(row, (now + self._delay,))[0], mto

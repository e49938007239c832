"""Keeps each terminal's trains, and learns its rate, its outages and how long a train stays.

A train is a visitor from when it stands at the gate until it leaves again, so it counts once, whether or not
it says that it has arrived and whether or not the terminal's report has it.
"""

import math
from typing import NamedTuple

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import (
    ASSUMED_OUTAGES,
    GIVEN_UP_AFTER_STAYS,
    HABITS_FADE_S,
    INTAKE_SPREAD,
    INTAKES_AS_CONFIGURED,
    LATEST_WEIGHT,
    RATE_DOUBT,
    STAY_SPREAD,
    UNKNOWN_PROGRESS,
    USUAL_STAY_S,
)
from mto_advisor.advisor.state.records import PortRecord, TerminalHabits, TerminalRecord, Visitor
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.railway.network import Terminal
from mto_advisor.units import DAY, HOUR

_MOST_VISITORS = 200


class Queue(NamedTuple):
    """A terminal as it is now. It has no queue if `service_s` is 0."""

    intakes_s: list[float]  # of its visitors
    free_s: float  # after them
    free_spread_s: float
    service_s: float
    stock_s: float  # the work in its working stock, where its report gives only a count
    is_reported: bool


class Interruptions(NamedTuple):
    """What holds a terminal up, besides the trains that we see."""

    outage_every_s: float
    outage_s: float
    unseen_every_s: float  # between trains from other lines
    learnt: float  # how far these rest on its reports: from 0 to 1


class TerminalKeeper:
    """Each method that learns returns the terminal's new record."""

    def __init__(self, terminal: Terminal, record: TerminalRecord | None, policy: PolicyConfig) -> None:
        self._terminal = terminal
        self.record = record or TerminalRecord()
        self._policy = policy

    @property
    def service_s(self) -> float:
        """The time from one intake to the next: the configured guess, and then what busy hours have shown."""
        guess_s, habits = self._terminal.service_s or 0.0, self.record.habits
        intakes = INTAKES_AS_CONFIGURED + max(habits.intakes, 0.0)
        return min(max((INTAKES_AS_CONFIGURED * guess_s + habits.busy_s) / intakes, guess_s / 3), 3 * guess_s)

    @property
    def stay_s(self) -> tuple[float, float]:
        """The usual time from an intake to the departure, and its spread."""
        guess_s = max(USUAL_STAY_S, self._terminal.service_s or 0.0)
        return self.record.stay_s or (guess_s, STAY_SPREAD * guess_s)

    @property
    def interruptions(self) -> Interruptions:
        habits, (assumed_s, outage_s, outages) = self.record.habits, ASSUMED_OUTAGES
        watched_s, outages = habits.watched_s + assumed_s, habits.outages + outages
        return Interruptions(
            outage_every_s=watched_s / outages,
            outage_s=(habits.outage_s + outage_s) / outages,
            unseen_every_s=max(habits.watched_s, assumed_s) / max(habits.unseen_trains, 1e-9),
            learnt=min(habits.watched_s / assumed_s, 1.0) ** 2,
        )

    def queue(self, now_s: float) -> Queue:
        report = self.record.report
        if report is None or now_s > report.time_s + self._policy.port_stale_h * HOUR:
            return self._queue_by_arrivals(now_s)
        if self._waiting(report) is None and report.next_intake_s is None:
            return self._queue_by_arrivals(now_s)
        return self._queue_as_reported(report, now_s)

    def _queue_by_arrivals(self, now_s: float) -> Queue:
        record, service_s = self.record, self.service_s
        intakes_s = [taken_in_s(each) for each in record.visitors]
        free_s = record.last_intake_s + service_s
        if record.closed_s:
            intakes_s = [time_s + record.closed_s * (time_s > now_s) for time_s in intakes_s]
            free_s = max(free_s, now_s) + record.closed_s
        return Queue(intakes_s, max(free_s, now_s - DAY), service_s * UNKNOWN_PROGRESS, service_s, 0.0, False)

    def _queue_as_reported(self, report: PortRecord, now_s: float) -> Queue:
        record, service_s, waiting = self.record, self.service_s, self._waiting(report)
        # Those of its waiting trains that we know are taken off here, and given their turns below.
        known = sum(each.intake_s is None and each.arrived_s <= report.time_s for each in record.visitors)
        counted = min(known, math.ceil(max(waiting or 0, 0)))
        free_s = _free_s(report, waiting or 0.0, service_s) - counted * service_s
        stock_s, spread = 0.0, UNKNOWN_PROGRESS if report.next_intake_s is None else INTAKE_SPREAD
        if report.waiting is None and waiting is not None:
            stock_s = ((self._trains(report) or 0.0) - waiting) * service_s
        if report.waiting == 0 and free_s <= report.time_s:
            spread = 0.0  # it is idle, and says so
        if record.closed_s:
            free_s = max(free_s, now_s - stock_s) + record.closed_s
        intakes_s = []
        for visitor in record.visitors:
            if visitor.intake_s is not None or not service_s:
                intakes_s.append(visitor.intake_s or visitor.arrived_s)
                continue
            intakes_s.append(max(free_s, visitor.arrived_s))
            if visitor.arrived_s > report.time_s:
                free_s = max(free_s, visitor.arrived_s - stock_s)
            free_s += service_s
        backlog = max(free_s - now_s, 0.0) / service_s if service_s else 0.0
        spread_s = service_s * math.hypot(INTAKE_SPREAD * math.sqrt(backlog), spread)
        return Queue(intakes_s, max(free_s, now_s - 30 * DAY), spread_s, service_s, stock_s, True)

    def after_report(self, report: PortRecord) -> TerminalRecord:
        record, before = self.record, self.record.report
        if before is None or report.time_s - before.time_s > DAY:
            report = replace(report, intake_began_s=report.time_s if report.waiting is None else None)
            return self._settled(replace(record, report=report), report.time_s)
        waiting, waited = self._waiting(report), self._waiting(before)
        trains, had = self._trains(report), self._trains(before)
        seen = sum(before.time_s < visitor.arrived_s <= report.time_s for visitor in record.visitors)
        come = 0.0 if trains is None or had is None else max(trains - had, 0.0)
        if waiting is None or waited is None:
            began = False
        elif report.waiting is None:
            began = waiting < waited or waited <= 0
        else:
            began = waiting < waited + come
        # A report that shows no intake begun leaves its clock running.
        report = replace(report, intake_began_s=report.time_s if began else before.intake_began_s)
        outage_s = 0.0 if began else self._postponed_s(before, report)
        watched_s = report.time_s - before.time_s
        busy_s, intakes = record.unfinished
        if waiting is not None and waited is not None and waited >= 1:
            intakes += waited - waiting + seen + watched_s / self.interruptions.unseen_every_s
            # If the queue has run out, it was busy for about half of the time.
            busy_s += watched_s * (1.0 if waiting >= 1 else 0.5) - outage_s
        finished, unfinished = (busy_s, intakes), (0.0, 0.0)
        if intakes < 0.5:  # the time counts once it has ended in an intake
            finished, unfinished = unfinished, finished
        news = TerminalHabits(watched_s, outage_s, float(outage_s > 0), come - seen, *finished)
        record = replace(
            record, report=report, habits=_added(record.habits, news, watched_s), unfinished=unfinished
        )
        return self._settled(record, before.time_s)

    def after_arrival(self, visitor: Visitor) -> TerminalRecord:
        """It is told when a train first stands at the gate, and again when that one has come in."""
        record = self.record
        if any(each.id == visitor.id and each.is_outside for each in record.visitors):
            inside = (replace(v, is_outside=False) if v.id == visitor.id else v for v in record.visitors)
            return self._settled(replace(record, visitors=tuple(inside)), visitor.arrived_s)
        report, others = record.report, without(record, visitor.id).visitors
        if self.service_s:
            due_s, behind = max(visitor.arrived_s, record.last_intake_s + self.service_s), 0
            if due_s > visitor.arrived_s and report is None:
                behind = 1 + (others[-1].behind if others else 0)
            visitor, record = (
                replace(visitor, due_s=due_s, behind=behind),
                replace(record, last_intake_s=due_s),
            )
        if report is not None and visitor.arrived_s <= report.time_s and record.habits.watched_s:
            # The report has counted it, as a train that we had not seen.
            busy_s, intakes = record.unfinished
            intakes += (self._waiting(report) or 0) > 1
            habits = _added(record.habits, TerminalHabits(unseen_trains=-1), 0.0)
            record = replace(record, habits=habits, unfinished=(busy_s, intakes))
        visitors = sorted((*others, visitor), key=lambda each: each.arrived_s)[-_MOST_VISITORS:]
        return self._settled(replace(record, visitors=tuple(visitors)), visitor.arrived_s)

    def after_departure(self, visitor: Visitor, train_type: str, time_s: float) -> TerminalRecord:
        record, (stay_s, spread_s), service_s = self.record, self.stay_s, self.service_s
        late_s = min(max(time_s - taken_in_s(visitor), 0.0), GIVEN_UP_AFTER_STAYS * stay_s) - stay_s
        habits = record.habits
        if visitor.intake_s is None and visitor.behind and record.stay_s is not None:
            # No report saw it wait. Had each intake before it taken longer, it would leave that much later.
            telling = min(RATE_DOUBT * service_s * visitor.behind / max(spread_s, 1.0), 1.0)
            intakes = INTAKES_AS_CONFIGURED * telling**2
            busy_s = intakes * (service_s + late_s / visitor.behind)
            habits = _added(habits, TerminalHabits(busy_s=busy_s, intakes=intakes), service_s)
        stay_s += late_s * (LATEST_WEIGHT / (1 + visitor.behind) if record.stay_s else 0.5)
        spread_s += LATEST_WEIGHT * (1.25 * abs(late_s) - spread_s)
        types_out = {**record.types_out, visitor.train_type: train_type}
        return replace(
            without(record, visitor.id), habits=habits, stay_s=(stay_s, spread_s), types_out=types_out
        )

    def after_time(self, now_s: float) -> TerminalRecord:
        """Give up on the trains that should have left long ago."""
        record, given_up_s = self.record, now_s - GIVEN_UP_AFTER_STAYS * self.stay_s[0]
        for visitor, intake_s in zip(record.visitors, self.queue(now_s).intakes_s, strict=True):
            if intake_s < given_up_s or visitor.arrived_s < now_s - self._policy.memory_days * DAY:
                record = without(record, visitor.id)
        return record

    def _settled(self, record: TerminalRecord, since_s: float) -> TerminalRecord:
        """The first to have come are those that the report no longer has waiting."""
        if (report := record.report) is None or (waiting := self._waiting(report)) is None:
            return record
        counted = [
            each for each in record.visitors if each.intake_s is None and each.arrived_s <= report.time_s
        ]
        taken = {
            each.id: (max(each.arrived_s, since_s) + report.time_s) / 2
            for each in counted[: max(len(counted) - math.ceil(max(waiting, 0)), 0)]
            if not each.is_outside
        }
        visitors = tuple(
            replace(each, intake_s=taken.get(each.id, each.intake_s)) for each in record.visitors
        )
        # Should its reports stop, the queue goes on from this one.
        service_s = self.service_s
        later = sum(each.arrived_s > report.time_s for each in visitors)
        last_intake_s = _free_s(report, waiting, service_s) + (later - 1) * service_s
        return replace(record, visitors=visitors, last_intake_s=last_intake_s)

    def _trains(self, report: PortRecord) -> float | None:
        ideal = report.ideal_trains or self._terminal.ideal_trains
        return (
            report.trains if report.trains is not None or not ideal else report.saturation_pct / 100 * ideal
        )

    def _waiting(self, report: PortRecord) -> float | None:
        """Unless it says, they are its trains beyond the working stock: below zero if it is short."""
        trains = self._trains(report)
        ideal = report.ideal_trains or self._terminal.ideal_trains
        if report.waiting is not None or trains is None or ideal is None:
            return report.waiting
        return trains - self._policy.port_buffer_pct / 100 * ideal

    def _postponed_s(self, before: PortRecord, report: PortRecord) -> float:
        """An intake that is put off by over half its usual time shows an outage."""
        if before.next_intake_s is None or report.next_intake_s is None or not self.service_s:
            return 0.0
        postponed_s = report.next_intake_s - max(before.next_intake_s, report.time_s)
        return min(postponed_s, DAY) if postponed_s > self.service_s / 2 else 0.0


def taken_in_s(visitor: Visitor) -> float:
    return visitor.intake_s or visitor.due_s or visitor.arrived_s


def without(record: TerminalRecord, train_id: str) -> TerminalRecord:
    return replace(record, visitors=tuple(each for each in record.visitors if each.id != train_id))


def _added(habits: TerminalHabits, news: TerminalHabits, passed_s: float) -> TerminalHabits:
    fade = math.exp(-passed_s / HABITS_FADE_S)
    return TerminalHabits(*(fade * old + new for old, new in zip(habits, news, strict=True)))


def _free_s(report: PortRecord, waiting: float, service_s: float) -> float:
    """Return when a terminal will have dealt with the trains in its report."""
    began_s = report.time_s if report.intake_began_s is None else report.intake_began_s
    if report.waiting is None:
        # Only the count is known, and the intake under way is one of the trains beyond the working stock.
        if report.next_intake_s is not None:
            return max(report.next_intake_s, report.time_s) + max(waiting - 1, 0.0) * service_s
        if waiting <= 0:
            return report.time_s + waiting * service_s
        return max(began_s + min(waiting, 1.0) * service_s, report.time_s) + max(waiting - 1, 0.0) * service_s
    if report.next_intake_s is not None:
        next_s = report.next_intake_s
    elif report.intake_began_s is not None:
        next_s = began_s + service_s
    else:
        next_s = report.time_s + (service_s / 2 if waiting else 0.0)
    return max(next_s, report.time_s) + waiting * service_s

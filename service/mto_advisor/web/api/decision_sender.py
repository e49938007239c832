"""From a posted override or setting to an event on its way to the advisor.

The advisor silently passes over a decision that is outdated or matches nothing. A person is waiting here, so
such a one is refused, with the cause.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b
from http import HTTPStatus
from typing import Any, Final, Literal, NamedTuple

from pydantic_core import from_json, to_json

from mto_advisor.advisor.readout import admit
from mto_advisor.contract.events import Override, Setting
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.fields import DIRECTIONS, utc
from mto_advisor.contract.parsing import event_bytes, parse_event
from mto_advisor.errors import InputError
from mto_advisor.railway.railway import Railway
from mto_advisor.units import MINUTE
from mto_advisor.web.api.decision_fields import (
    check_places,
    refuse_later_start,
    refuse_misspelt,
    refuse_narrowing,
)
from mto_advisor.web.api.dependencies import configured, require_current
from mto_advisor.web.refusals import Refused
from mto_advisor.web.view.decisions import Decision, same_subject, stored_decisions
from mto_advisor.web.view.railway_view import CorridorView, RailwayView

Kind = Literal["override", "setting"]
Send = Callable[[Decision], Awaitable[None]]

_LEAST_STEP_S: Final = 0.001
_DECISIONS_REMEMBERED: Final = 1000
_RETRY_WITHIN_S: Final = 10 * MINUTE
# An override that another instance has just taken needs a moment to reach this one's view.
_OVERRIDE_WAIT_S: Final = 2.0


@dataclass
class Receipt:
    decision: Decision
    ignored_fields: list[str]
    warnings: list[str] = field(default_factory=list)

    def body(self) -> dict[str, Any]:
        remarks = {"ignored_fields": self.ignored_fields, "warnings": self.warnings}
        return _fields(self.decision) | {name: items for name, items in remarks.items() if items}


class Outcome(NamedTuple):
    """One that is `absent` may still be on its way. One that is `outdated` may have held for a while."""

    found: Literal["recorded", "absent", "outdated", "already_lifted", "already_ended"]
    other: Decision | None = None  # what stands in its place


class _Attempt(NamedTuple):
    decision: Decision
    at_s: float


class DecisionSender:
    def __init__(self, railway: Railway, railway_view: RailwayView, send: Send) -> None:
        self._railway = railway
        self._railway_view = railway_view
        self._send = send
        # A decision takes a moment to come back through the log, and the next may not wait for it.
        self._sent: list[Decision] = []
        # Those under way or of unknown outcome, by their content. A repeat is sent with the same time.
        self._unconfirmed: dict[str, _Attempt] = {}

    async def record(self, kind: Kind, fields: dict[str, Any], author: str | None) -> Receipt:
        """`author` is the signed-in person, who replaces `by`."""
        receipt = self._read(kind, fields, author)
        view = self._railway_view.corridors[receipt.decision.corridor]
        if isinstance(receipt.decision, Override) and receipt.decision.lifted:
            lifted = await self._override_to_lift(receipt.decision, view)
            if _is_over(lifted, view):
                receipt.decision = receipt.decision.model_copy(update={"time": lifted.time})
                receipt.warnings.append("that override was already over, so nothing was recorded")
                return receipt
        if fields.get("time") is None:
            receipt.decision = self._stamped(receipt.decision, view)
        admit(receipt.decision, self._railway, self._railway_view.now())
        self._refuse_outdated(receipt.decision, view)
        await self._deliver(receipt.decision)
        return receipt

    async def record_all(self, kind: Kind, bodies: list[dict[str, Any]], author: str | None) -> None:
        """Record none if one cannot be read. They are sent side by side, and the first refusal is raised."""
        for fields in bodies:
            self._read(kind, fields, author)
        outcomes = await asyncio.gather(
            *(self.record(kind, fields, author) for fields in bodies), return_exceptions=True
        )
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome

    def outcome(self, kind: Kind, fields: dict[str, Any], author: str | None) -> Outcome:
        """Look up what became of a decision that was sent with its `time`. Nothing is sent."""
        decision = self._read(kind, fields, author).decision
        view = self._railway_view.corridors[decision.corridor]
        stored = sorted(stored_decisions(decision, view), key=lambda other: other.time, reverse=True)
        if any(_same(other, decision) for other in stored):
            return Outcome("recorded")
        for other in stored:
            if _lifts(decision) and isinstance(other, Override) and _is_over(other, view):
                return Outcome("already_lifted" if other.lifted else "already_ended", other)
            if _supersedes(other, decision):
                return Outcome("outdated", other)
        if isinstance(decision, Override) and not decision.lifted and _is_over(decision, view):
            return Outcome("already_ended")
        return Outcome("absent")

    def _read(self, kind: Kind, fields: dict[str, Any], author: str | None) -> Receipt:
        given = {name: value for name, value in fields.items() if value is not None}
        if author is not None:
            given["by"] = author
        if given.get("type", kind) != kind:
            raise InputError(f"type: should be {kind} or left out (got {quoted(given['type'])})")
        # Only the service itself may stamp an event.
        names = {name for name in _MODELS[kind].model_fields if not name.startswith("mto_")}
        known = {name: value for name, value in given.items() if name in names}
        unknown = {name: value for name, value in given.items() if name not in names}
        defaults = {"type": kind, "time": self._railway_view.now().isoformat(), "override_id": "unnamed"}
        if "corridor" not in known:
            defaults["corridor"] = configured("corridor", None, self._railway.corridors).id
        decision = parse_event(to_json(defaults | known))
        assert isinstance(decision, Override | Setting)
        if isinstance(decision, Override) and "override_id" not in known:
            if decision.lifted:
                raise InputError("override_id: missing")
            # The same request names the same override, so a retry cannot make a second one.
            decision = decision.model_copy(update={"override_id": _content_digest(decision)})
        receipt = Receipt(decision, list(unknown))
        view = configured("corridor", decision.corridor, self._railway_view.corridors)
        if not _lifts(decision):
            _check_scope(receipt, unknown, view)
            refuse_later_start(unknown, view.clock_s or decision.time.timestamp())
        return receipt

    async def _override_to_lift(self, lifting: Override, view: CorridorView) -> Override:
        deadline_s = time.monotonic() + _OVERRIDE_WAIT_S
        while not (known := [each for each in self._known(lifting, view) if isinstance(each, Override)]):
            require_current(self._railway_view)
            if time.monotonic() >= deadline_s:
                cause = f"corridor {lifting.corridor} has no override {quoted(lifting.override_id)}"
                raise Refused(HTTPStatus.NOT_FOUND, "no_such_override", f"{cause}, so nothing was lifted")
            await asyncio.sleep(0.05)
        return max(known, key=lambda override: (override.time, bool(override.lifted)))

    def _known(self, decision: Decision, view: CorridorView) -> Iterator[Decision]:
        """Yield the recorded decisions on the same override, or on the same section's settings."""
        yield from stored_decisions(decision, view)
        yield from (other for other in self._sent if same_subject(decision, other))

    def _stamped(self, decision: Decision, view: CorridorView) -> Decision:
        """Use the corridor's clock, which is not the real time when a feed is dated in the past."""
        now_s = time.monotonic()
        self._unconfirmed = {
            digest: each for digest, each in self._unconfirmed.items() if now_s < each.at_s + _RETRY_WITHIN_S
        }
        if attempt := self._unconfirmed.get(_content_digest(decision)):
            return attempt.decision
        if view.clock_s is None:
            require_current(self._railway_view)
        clock_s = self._railway_view.now().timestamp() if view.clock_s is None else view.clock_s
        attempts = (each.decision for each in self._unconfirmed.values())
        earlier = [*self._known(decision, view), *(each for each in attempts if same_subject(decision, each))]
        time_s = max([clock_s, *(each.time.timestamp() + _LEAST_STEP_S for each in earlier)])
        return decision.model_copy(update={"time": utc(time_s)})

    def _refuse_outdated(self, decision: Decision, view: CorridorView) -> None:
        cause = None
        if isinstance(decision, Override) and decision.ends_at and not decision.lifted:
            if decision.ends_at <= decision.time:
                raise InputError(f"ends_at: should be after the override's time, {_shown(decision.time)}")
            if view.clock_s is not None and decision.ends_at.timestamp() <= view.clock_s:
                cause = f"it ends before the corridor's present time, {_shown(utc(view.clock_s))}"
        for other in self._known(decision, view):
            if _supersedes(other, decision):
                by = f" by {quoted(other.by)}" if other.by else ""
                cause = f"the {other.type} of {_shown(other.time)}{by} takes its place"
        if cause:
            self._unconfirmed.pop(_content_digest(decision), None)
            raise Refused(HTTPStatus.CONFLICT, "outdated", f"this {decision.type} is outdated: {cause}")

    async def _deliver(self, decision: Decision) -> None:
        digest = _content_digest(decision)
        self._unconfirmed[digest] = _Attempt(decision, time.monotonic())
        if len(self._unconfirmed) > _DECISIONS_REMEMBERED:
            del self._unconfirmed[next(iter(self._unconfirmed))]
        try:
            await self._send(decision)
        except ConnectionError as fault:
            raise Refused(
                HTTPStatus.SERVICE_UNAVAILABLE,
                "outcome_unknown",
                f"the outcome is unknown: {fault}. It may be recorded yet; a retry is harmless",
                retry=_fields(decision),
            ) from None
        self._unconfirmed.pop(digest, None)
        self._sent = [*self._sent[-_DECISIONS_REMEMBERED:], decision]


_MODELS: Final[dict[Kind, type[Decision]]] = {"override": Override, "setting": Setting}


def _check_scope(receipt: Receipt, unknown: dict[str, Any], view: CorridorView) -> None:
    decision, corridor = receipt.decision, view.corridor
    choices: dict[str, Collection[str]] = {
        "section": corridor.section_index,
        "train_type": corridor.train_types,
        "train_id": view.trains.raw,
        "direction": DIRECTIONS,
    }
    refuse_misspelt(
        unknown, {name: each for name, each in choices.items() if getattr(decision, name, "") is None}
    )
    is_override = isinstance(decision, Override)
    refuse_narrowing(unknown, decision.type, {"direction": DIRECTIONS} if is_override else {"train_id": ()})
    receipt.warnings += check_places(unknown, bool(decision.section or getattr(decision, "train_id", None)))
    if decision.train_type is not None:
        try:
            configured("train_type", decision.train_type, corridor.train_types)
        except InputError as fault:
            raise Refused(422, "unknown_train_type", str(fault)) from None
    # A train may be given its override before it sets out.
    if isinstance(decision, Override) and decision.train_id not in (None, *view.trains.raw):
        receipt.warnings.append(f"no train {quoted(decision.train_id)} has reported on this corridor yet")


def _supersedes(other: Decision, decision: Decision) -> bool:
    """Tell whether the advisor, knowing `other`, would make nothing of `decision`."""
    if isinstance(other, Setting) and isinstance(decision, Setting):
        scopes = [(other.train_type, decision.train_type), (other.direction, decision.direction)]
        if not all(theirs in (None, ours) for theirs, ours in scopes):
            return False
        if any(theirs != ours for theirs, ours in scopes):
            return other.time > decision.time
    if other.time != decision.time:
        return other.time > decision.time
    # Of two with one time, a lifting wins, and otherwise the first. A repeat loses nothing.
    return not _lifts(decision) and _content_digest(other) != _content_digest(decision)


def _lifts(decision: Decision) -> bool:
    return isinstance(decision, Override) and bool(decision.lifted)


def _is_over(override: Override, view: CorridorView) -> bool:
    ends_at = override.ends_at
    return bool(override.lifted or (ends_at and ends_at.timestamp() <= (view.clock_s or 0.0)))


def _same(stored: Decision, decision: Decision) -> bool:
    """A stored lifting has stand-ins for the fields that it left out."""
    if stored.time != decision.time:
        return False
    if _lifts(decision):
        return _lifts(stored) and stored.by == (decision.by or "")
    return _content_digest(stored) == _content_digest(decision)


def _fields(decision: Decision) -> dict[str, Any]:
    fields: dict[str, Any] = from_json(event_bytes(decision))
    return fields


def _content_digest(decision: Decision) -> str:
    content = {name: value for name, value in decision if name != "time" and value}
    if isinstance(decision, Override) and decision.ends_at:
        content["ends_at"] = round(decision.ends_at.timestamp())
    return blake2b(to_json(content), digest_size=6).hexdigest()


def _shown(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")

"""Records to bytes and back. A key is a kind, or a kind, a slash and an id."""

import numpy as np
from msgspec import DecodeError, ValidationError, convert, json, to_builtins

from mto_advisor.advisor.state import records
from mto_advisor.advisor.state.migrations import from_version_1
from mto_advisor.errors import InputError

FORMAT_VERSION = 2

_KINDS: dict[str, type[records.Record]] = {
    "clock": records.ClockRecord,
    "pending": records.PendingRecord,
    "port": records.PortRecord,
    "restriction": records.RestrictionRecord,
    "override": records.OverrideRecord,
    "setting": records.SettingRecord,
    "train": records.Trip,
    "runs": records.RunsRecord,
    "section": records.SectionRecord,
    "traffic": records.TrafficRecord,
    "cycle": records.CycleRecord,
    "calibration": records.CalibrationRecord,
}
_OPENING = b'{"version":%d,' % FORMAT_VERSION
_to_json = json.Encoder(enc_hook=np.generic.item).encode  # a number may have come from an array


def encode(record: records.Record) -> bytes:
    return _OPENING + _to_json(record)[1:]


def decode(key: str, value: bytes) -> records.Record:
    kind = key.partition("/")[0]
    try:
        stored = json.decode(value)
        version = stored["version"]
    except (DecodeError, ValueError, RecursionError, TypeError, KeyError):
        raise InputError(f"stored state {key!r} is not a JSON object with a version") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"stored state {key!r} has format version {version!r}, but this release reads up to version "
            f"{FORMAT_VERSION}; run the release that wrote it, or a later one"
        )
    if kind not in _KINDS:
        raise InputError(f"stored state {key!r} is of an unknown kind")
    try:
        return convert(to_builtins(from_version_1(kind, stored)) if version == 1 else stored, _KINDS[kind])
    except (KeyError, TypeError) as error:
        raise InputError(f"stored state {key!r} is damaged: {error!r}") from None
    except ValidationError as error:
        raise InputError(f"stored state {key!r} is damaged: {error}") from None

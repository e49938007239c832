"""Records to bytes and back. A key is a kind, or a kind, a slash and an id."""

import zlib
from collections.abc import Mapping

import numpy as np
from msgspec import DecodeError, ValidationError, convert, json, msgpack

from mto_advisor.advisor.state import records
from mto_advisor.advisor.state.migrations import migrated
from mto_advisor.errors import InputError

FORMAT_VERSION = 3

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
    "planned_wait": records.PlannedWaitRecord,
    "terminal": records.TerminalRecord,
    "passage": records.Passage,
    "habits": records.TrafficHabits,
    "scene": records.ScenePiece,
    "traffic": records.Dropped,
    "cycle": records.CycleRecord,
    "calibration": records.CalibrationRecord,
}
_PIECE_BYTES = 512 * 1024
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
        return convert(migrated(kind, stored, version), _KINDS[kind])
    except (LookupError, TypeError) as error:
        raise InputError(f"stored state {key!r} is damaged: {error!r}") from None
    except ValidationError as error:
        raise InputError(f"stored state {key!r} is damaged: {error}") from None


def scene_pieces(scene: records.Scene) -> list[records.ScenePiece]:
    data = zlib.compress(msgpack.encode(scene, enc_hook=_packed), 1)
    return [records.ScenePiece(data[at : at + _PIECE_BYTES]) for at in range(0, len(data), _PIECE_BYTES)]


def scene_of(pieces: Mapping[str, records.ScenePiece]) -> records.Scene | None:
    """Return None unless all of its pieces are there. A scene can always be made again."""
    try:
        data = zlib.decompress(b"".join(pieces[name].data for name in sorted(pieces)))
        return msgpack.decode(data, type=records.Scene, dec_hook=lambda _, packed: _array(*packed))
    except (zlib.error, DecodeError, ValueError):
        return None


def _packed(value: records.Array | np.generic) -> object:
    """Not numpy's own format: that is read with `ast`, which can fail when two threads use it at once."""
    if isinstance(value, np.generic):
        return value.item()
    return value.dtype.descr if value.dtype.names else value.dtype.str, value.shape, value.tobytes()


def _array(kind: str | list[list[str]], shape: list[int], data: bytes) -> records.Array:
    dtype = np.dtype(kind if isinstance(kind, str) else [(name, code) for name, code in kind])
    return np.frombuffer(data, dtype).reshape(shape).copy()

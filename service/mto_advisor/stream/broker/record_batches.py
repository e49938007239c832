"""Turns the bytes of a fetch into committed records, a bounded amount at a time.

The layout is that of Kafka's documentation, "Message Format".
"""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from aiokafka.errors import CorruptRecordException
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.legacy_records import LegacyRecordBatch

from mto_advisor.stream.broker.compression import MAX_UNPACKED_BYTES, UnpackError, unpack
from mto_advisor.stream.broker.protocol import Received

_TAKE_BYTES = 4 << 20
_PARSED_AT_ONCE_BYTES = 1 << 20
_MAX_HEADERS = 1000  # in memory, an empty header takes 30 times what it does in a batch

_START = struct.Struct(">qi4xb")  # offset, length of all that follows it, format version
_LENGTH_END = 12
_HEADER_BYTES = 61
_CODEC_AT, _CODEC_MASK = 22, 0x07
_ABORT_KEY = b"\x00\x00"  # the end of a transaction marker's key


class _Chunk(NamedTuple):
    """Records that are parsed together."""

    records: list[Received]
    next_offset: int
    unpacked_bytes: int


class FetchedRecords:
    """One partition's part of a fetch. `aborted` has each aborted transaction's producer and first offset."""

    def __init__(self, data: bytes, aborted: Iterable[tuple[int, int]], offset: int) -> None:
        self.offset = offset  # where reading goes on
        self.exhausted = False
        self._chunks = _chunks(data, aborted)
        self._waiting: list[Received] = []
        self._after_waiting = offset

    def take(self, max_records: int) -> list[Received]:
        taken: list[Received] = []
        unpacked_bytes = 0
        while (room := max_records - len(taken)) and unpacked_bytes < _TAKE_BYTES:
            if not self._waiting:
                chunk = next(self._chunks, None)
                if chunk is None:
                    self.exhausted = True
                    break
                unpacked_bytes += chunk.unpacked_bytes
                # A fetch starts with a whole batch, even if the offset asked for is in its middle.
                self._waiting = [record for record in chunk.records if record.offset >= self.offset]
                self._after_waiting = max(self.offset, chunk.next_offset)
            taken += self._waiting[:room]
            del self._waiting[:room]
            self.offset = self._waiting[0].offset if self._waiting else self._after_waiting
        return taken


def _chunks(data: bytes, aborted: Iterable[tuple[int, int]]) -> Iterator[_Chunk]:
    aborts_ahead = sorted(aborted, key=lambda abort: abort[1], reverse=True)
    aborting: set[int] = set()
    for offset, version, raw in _batches(data):
        if version < 2:
            yield _legacy_chunk(offset, version, raw)
            continue
        batch = DefaultRecordBatch(raw)
        if not batch.validate_crc():
            raise CorruptRecordException(f"the batch at offset {offset} fails its checksum")
        while aborts_ahead and aborts_ahead[-1][1] < batch.next_offset:
            aborting.add(aborts_ahead.pop()[0])
        if batch.is_control_batch:
            # Compaction may have left the batch without its marker.
            if batch.producer_id in aborting and any(marker.key.endswith(_ABORT_KEY) for marker in batch):
                aborting.remove(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in aborting):
            yield from _records_of(batch, raw)
        # Markers, aborted records and records that compaction removed all take offsets.
        yield _Chunk([], batch.next_offset, 0)


def _batches(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """A fetch may end in the middle of a batch."""
    start = 0
    while start + _START.size <= len(data):
        offset, length, version = _START.unpack_from(data, start)
        end = start + _LENGTH_END + max(0, length)
        if end > len(data):
            return
        yield offset, version, data[start:end]
        start = end


def _records_of(batch: DefaultRecordBatch, raw: bytes) -> Iterator[_Chunk]:
    try:
        body = unpack(batch.compression_type, raw[_HEADER_BYTES:]) if len(raw) > _HEADER_BYTES else b""
        if len(body) <= _PARSED_AT_ONCE_BYTES and (records := _parse_at_once(raw, body)) is not None:
            yield _Chunk(records, batch.next_offset, len(body))
        else:
            yield from _parse_singly(batch, body)
    except UnpackError as error:
        yield _skipped(batch.base_offset, batch.next_offset - 1, batch.max_timestamp, error)


def _parse_at_once(raw: bytes, body: bytes) -> list[Received] | None:
    """Use aiokafka's compiled parser. It refuses some records that brokers accept."""
    header = bytearray(raw[:_HEADER_BYTES])
    header[_CODEC_AT] &= ~_CODEC_MASK
    try:
        parsed = DefaultRecordBatch(bytes(header) + body)
        return [Received(r.key, r.value, r.headers[:_MAX_HEADERS], r.offset, r.timestamp) for r in parsed]
    except (CorruptRecordException, ValueError):
        return None


def _parse_singly(batch: DefaultRecordBatch, body: bytes) -> Iterator[_Chunk]:
    fields = _Fields(body)
    while (start := fields.position) < len(body):
        end = fields.varint() + fields.position
        fields.position += 1  # attributes, which are unused
        timestamp = batch.first_timestamp + fields.varint()
        offset = batch.base_offset + fields.varint()
        if batch.timestamp_type:  # the broker's time, not the producer's
            timestamp = batch.max_timestamp
        key, value = fields.sized(), fields.sized()
        headers = [
            ((fields.sized() or b"").decode(errors="replace"), fields.sized() or b"")
            for _ in range(min(fields.varint(), _MAX_HEADERS))
        ]
        if not fields.position <= end <= len(body) or offset >= batch.next_offset:
            raise UnpackError("its records are malformed")
        fields.position = end
        yield _Chunk([Received(key, value, headers, offset, timestamp)], offset + 1, end - start)


class _Fields:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def varint(self) -> int:
        zigzag = 0
        for index, byte in enumerate(self._data[self.position : self.position + 10]):
            zigzag |= (byte & 0x7F) << 7 * index
            if byte < 0x80:
                self.position += index + 1
                return (zigzag >> 1) ^ -(zigzag & 1)
        raise UnpackError("its records are malformed")

    def sized(self) -> bytes | None:
        length = self.varint()
        if length < 0:
            return None
        self.position += length
        return self._data[self.position - length : self.position]


def _legacy_chunk(offset: int, version: int, raw: bytes) -> _Chunk:
    """Before Kafka 0.11, a batch was one message at its last offset, whose value held the others packed."""
    codec_at, key_at = 17, 26 if version else 18
    (key_bytes,) = struct.unpack_from(">i", raw, key_at)
    try:
        size = len(unpack(raw[codec_at] & _CODEC_MASK, raw[key_at + max(0, key_bytes) + 8 :]))
    except UnpackError as error:
        return _skipped(offset, offset, -1, error)
    parsed = LegacyRecordBatch(raw, version)
    return _Chunk(
        [Received(r.key, r.value, (), r.offset, r.timestamp or -1) for r in parsed], offset + 1, size
    )


def _skipped(first: int, last: int, timestamp: int, error: UnpackError) -> _Chunk:
    cause = f"the batch of offsets {first} to {last} was skipped: {error}"
    return _Chunk([Received(None, None, (), last, timestamp, cause)], last + 1, MAX_UNPACKED_BYTES)

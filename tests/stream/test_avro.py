"""Avro from confluent-kafka's own serializer, with a stand-in registry and with Apicurio."""

import asyncio
import base64
import io
import json
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from urllib.error import HTTPError
from urllib.parse import unquote
from urllib.request import ProxyHandler, build_opener
from uuid import UUID

import fastavro
import pytest
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.cli.settings import schema_registry
from mto_advisor.errors import EventError
from mto_advisor.stream import avro
from mto_advisor.stream.broker.protocol import BusError, Received
from tests.stream.bench import START
from tests.stream.loopback_http import LoopbackServer
from tools.kafka.registry import running_registry


def record_of(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def logical(base, name, **more):
    return {"type": base, "logicalType": name, **more}


PLACE = record_of("rail.Place", km="double")
FIX = record_of("rail.Fix", at=logical("long", "timestamp-millis"), train="string", place="rail.Place")
EVERYTHING = record_of(
    "Everything",
    at=logical("long", "timestamp-millis"),
    local=logical("long", "local-timestamp-micros"),
    day=logical("int", "date"),
    id=logical("string", "uuid"),
    km=logical("bytes", "decimal", precision=7, scale=3),
    speed=["null", "float"],
    mass=["null", "double"],
    loaded="boolean",
    direction={"type": "enum", "name": "Direction", "symbols": ["UP", "DOWN"]},
    code={"type": "fixed", "name": "Code", "size": 2},
    wagons={"type": "array", "items": record_of("Wagon", name="string")},
    spare=["null", "Wagon"],
    notes={"type": "map", "values": ["long", "string"]},
    earlier=["null", "Everything"],
)
SENT = {
    "at": datetime(2024, 5, 6, 7, 0, 1, 500_000, UTC),
    "local": datetime(2024, 5, 6, 4),  # noqa: DTZ001
    "day": date(2024, 5, 6),
    "id": UUID(int=1),
    "km": Decimal("61.250"),
    "speed": 42.5,
    "mass": float("nan"),
    "loaded": True,
    "direction": "DOWN",
    "code": b"A\xe9",
    "wagons": [{"name": "vagão"}],
    "spare": {"name": "b"},
    "notes": {"a": -(2**63), "b": "c"},
    "earlier": None,
}
FEED = """
[[feed]]
id = "gps"
type = "position"
corridor = "north"
topic = "{topic}"
format = "avro"
[feed.fields]
time = "at"
train_id = "train"
km = "place.km"
train_type = {{ default = "loaded" }}
speed_kmh = {{ default = 50 }}
direction = {{ default = "to_port" }}
"""


def framed(schema_id, datum=b""):
    return b"\x00" + schema_id.to_bytes(4) + datum


def received(value, headers=()):
    return Received(None, value, headers, 0, 0)


def avro_decoder():
    return avro.AvroDecoder(schema_registry(), "gps", 65_536)


def serialized(client, schema, record):
    return AvroSerializer(client, schema)(record, SerializationContext("gps", MessageField.VALUE))


@pytest.fixture
def entries():
    return {}


@pytest.fixture
def registry(entries, monkeypatch):
    def answer(request):
        found = entries.get(unquote(request.path)) or entries.get(unquote(request.path.partition("?")[0]))
        return (200, found) if found else (404, {"error_code": 40403})

    with LoopbackServer(answer) as server:
        monkeypatch.setenv("MTO_SCHEMA_REGISTRY_URL", server.url)
        monkeypatch.setattr(avro, "_REPLICA_LAG_S", 0)
        yield server


@pytest.fixture
def decode(registry, entries):
    """Decode a value with this schema, under the id in its frame."""

    def run(schema, value, **entry):
        entries[f"/schemas/ids/{int.from_bytes(value[1:5])}"] = {"schema": json.dumps(schema), **entry}
        decoder = avro_decoder()
        asyncio.run(decoder.fetch_schemas([received(value)]))
        return decoder.decode(received(value))

    return run


@pytest.fixture
def everything():
    return serialized(SchemaRegistryClient.new_client({"url": "mock://"}), json.dumps(EVERYTHING), SENT)


def test_every_type_comes_out_as_json_would_have_it(decode, everything):
    assert decode(EVERYTHING, everything) == SENT | {
        "at": "2024-05-06T07:00:01.500000+00:00",
        "local": "2024-05-06T04:00:00",
        "day": "2024-05-06",
        "id": "00000000-0000-0000-0000-000000000001",
        "km": 61.25,
        "mass": None,
        "code": "Aé",
    }


def test_a_spoilt_datum_is_decoded_or_refused_and_nothing_else(entries, registry, everything):
    entries[f"/schemas/ids/{int.from_bytes(everything[1:5])}"] = {"schema": json.dumps(EVERYTHING)}
    decoder = avro_decoder()
    asyncio.run(decoder.fetch_schemas([received(everything)]))

    @given(st.integers(0, len(everything)), st.integers(0, 3), st.binary(max_size=12))
    def check(at, removed, inserted):
        spoilt = received(everything[:at] + inserted + everything[at + removed :])
        if spoilt.value[:5] != everything[:5]:
            asyncio.run(decoder.fetch_schemas([spoilt]))
        with suppress(EventError):
            json.dumps(decoder.decode(spoilt), allow_nan=False)

    check()


def test_a_union_of_schemas_that_refer_to_others_is_read(decode, entries):
    place = {"name": "rail.Place", "subject": "a place", "version": 1}
    entries["/subjects/a place/versions/1"] = {"schema": json.dumps(PLACE)}
    entries["/subjects/fix/versions/2"] = {"schema": json.dumps(FIX), "references": [place]}
    references = [{"name": "rail.Fix", "subject": "fix", "version": 2}, place]
    datum = b"\x02" + b"\x00" + b"\x04T1" + bytes(6) + b"\xf8\x3f"
    assert decode(["rail.Place", "rail.Fix"], framed(1, datum), references=references) == {
        "at": "1970-01-01T00:00:00+00:00",
        "train": "T1",
        "place": {"km": 1.5},
    }


CHAIN = record_of("Chain", next=["null", "Chain"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schema", "datum", "cause"),
    [
        (
            record_of("R", a={"type": "array", "items": "null"}),
            b"\xfe" * 8 + b"\x7f\x00",
            "more than 32,768 values",
        ),
        (CHAIN, b"\x02" * 16 + b"\x00", "nested more than 16 deep"),
        (CHAIN, b"\x02" * 60_000 + b"\x00", "nested more than 16 deep"),
        (record_of("Loop", again="Loop"), b"", "nested more than 16 deep"),
        (CHAIN, b"\x01", "choice -1 of a union"),
        (CHAIN, b"\x00\x00", "bytes are left"),
        (record_of("R", a="string"), b"\xfe\xff\xff\xff\x0f", "ends too soon"),
        (record_of("R", a="string"), b"\x02\xff", "utf-8"),
        (record_of("R", a="long"), b"\xff" * 11, "longer than 64 bits"),
        (record_of("R", a={"type": "fixed", "name": "F", "size": "2"}), b"ab", "schema 1"),
        (record_of("R", a="bytes"), bytes(65_532), "65,537 bytes; the limit is 65,536"),
        ("string", b"\x02a", "should be a record"),
        (record_of("R", a="Missing"), b"", "not valid Avro"),
        ({"type": "record"}, b"", "not valid Avro"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_past_a_limit_or_malformed_is_a_dead_letter_with_its_cause(decode, schema, datum, cause):
    with pytest.raises(EventError, match=cause):
        decode(schema, framed(1, datum))


def test_the_deepest_nesting_that_json_may_have_is_read(decode):
    assert json.dumps(decode(CHAIN, framed(1, b"\x02" * 15 + b"\x00"))).count("{") == 16


def sized(data):
    """As Avro writes bytes or a string."""
    buffer = io.BytesIO()
    fastavro.schemaless_writer(buffer, "bytes", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("column", "datum", "value"),
    [
        (logical("bytes", "decimal", precision=64, scale=127), sized(b"\x01"), "\x01"),
        (logical("bytes", "decimal", precision=200_000, scale=2), sized(b"7" * 60_000), "7" * 60_000),
        (logical("bytes", "decimal", precision=18), sized((10**18 - 1).to_bytes(8)), 999_999_999_999_999_999),
        (logical("bytes", "decimal", precision=4, scale=2), sized((-1250).to_bytes(2, signed=True)), -12.5),
        (logical("string", "uuid"), sized(b""), ""),
        (logical("long", "timestamp-millis"), b"\xfe" + b"\xff" * 8 + b"\x01", 2**63 - 1),
        (logical("string", "timestamp-millis"), sized(b"noon"), "noon"),
    ],
    ids=["Oracle's NUMBER", "huge decimal", "18 digits", "negative", "empty uuid", "the last time", "misfit"],
)
def test_a_column_whose_logical_type_does_not_fit_keeps_its_plain_value(decode, column, datum, value):
    schema = record_of("R", odd=column, train="string")
    assert decode(schema, framed(1, datum + sized(b"T1"))) == {"odd": value, "train": "T1"}


async def test_a_reference_is_asked_for_until_it_is_there_and_may_be_deleted_or_have_a_bad_default(
    registry, entries
):
    reference = {"name": "rail.Place", "subject": "place", "version": 1}
    entries["/schemas/ids/1"] = {
        "schema": json.dumps(record_of("R", at="rail.Place")),
        "references": [reference],
    }
    decoder, record = avro_decoder(), received(framed(1, bytes(8)))
    await decoder.fetch_schemas([record])
    with pytest.raises(EventError, match="subjects/place/versions/1, which the registry does not have"):
        decoder.decode(record)
    place = PLACE | {"fields": [{"name": "km", "type": "double", "default": None}]}
    entries["/subjects/place/versions/1?deleted=true"] = {"schema": json.dumps(place)}
    await decoder.fetch_schemas([record])
    assert decoder.decode(record) == {"at": {"km": 0}}


async def test_an_id_means_the_schema_of_the_topics_own_context(registry, entries):
    entries["/schemas/ids/1"] = {"schema": json.dumps(PLACE)}
    entries["/schemas/ids/1?subject=gps-value"] = {"schema": json.dumps(CHAIN)}
    decoder, record = avro_decoder(), received(framed(1, b"\x00"))
    await decoder.fetch_schemas([record])
    assert decoder.decode(record) == {"next": None}


async def test_a_schema_that_confluents_serializer_names_in_a_header_is_read(registry, entries):
    client = SchemaRegistryClient.new_client({"url": "mock://"})
    context = SerializationContext("gps", "value", [])
    serializer = AvroSerializer(
        client, json.dumps(PLACE), conf={"schema.id.serializer": header_schema_id_serializer}
    )
    record = received(serializer({"km": 2.0}, context), context.headers)
    entries[f"/schemas/guids/{client.get_latest_version('gps-value').guid}"] = {"schema": json.dumps(PLACE)}
    decoder = avro_decoder()
    await decoder.fetch_schemas([record])
    assert decoder.decode(record) == {"km": 2.0}


@pytest.mark.parametrize(
    "record",
    [
        received(b"\x00" + (7).to_bytes(8) + b"data"),
        received(framed(9), [("apicurio.value.globalId", bytes(8))]),
    ],
    ids=["eight bytes", "header"],
)
async def test_apicurios_own_ids_are_refused_by_name_and_not_looked_up(registry, record):
    decoder = avro_decoder()
    await decoder.fetch_schemas([record])
    with pytest.raises(EventError, match="Apicurio"):
        decoder.decode(record)
    assert registry.paths == []


def test_a_schema_of_another_kind_is_named(decode):
    with pytest.raises(EventError, match="schema 1: it is PROTOBUF, not Avro"):
        decode("", framed(1), schemaType="PROTOBUF")


async def test_a_schema_is_fetched_once_and_an_unknown_one_is_asked_for_again(registry, entries):
    decoder, values = avro_decoder(), [*map(received, [framed(7, b"\x00"), None, b"{}", framed(2**31)])]
    await decoder.fetch_schemas(values)
    for value, cause in zip(
        values, ["schema 7: the registry does not know it", *["not Avro"] * 3], strict=True
    ):
        with pytest.raises(EventError, match=cause):
            decoder.decode(value)
    entries["/schemas/ids/7"] = {"schema": json.dumps(CHAIN)}
    registry.paths.clear()
    for _ in range(2):
        await decoder.fetch_schemas(values * 100)
    assert (decoder.decode(values[0]), registry.paths) == (
        {"next": None},
        ["/schemas/ids/7?subject=gps-value"],
    )


@pytest.mark.parametrize(
    "answer",
    [(500, {"error_code": 50001}), (401, {}), (404, b"<html>"), (404, {"error_code": 404}), (200, b"Log in")],
)
async def test_a_registry_that_cannot_say_makes_no_dead_letter(registry, answer):
    registry.answer = lambda _: answer
    with pytest.raises(BusError, match=f"answered {answer[0]}"):
        await avro_decoder().fetch_schemas([received(framed(1))])


async def test_the_registrys_password_is_read_again_when_its_file_changes(registry, monkeypatch, tmp_path):
    right = "Basic " + base64.b64encode(b"advisor:the new one").decode()
    registry.answer = lambda asked: (
        (200, {"schema": json.dumps(CHAIN)}) if asked.headers["Authorization"] == right else (401, {})
    )
    (tmp_path / "password").write_text("old")
    monkeypatch.setenv("MTO_SCHEMA_REGISTRY_USERNAME", "advisor")
    monkeypatch.setenv("MTO_SCHEMA_REGISTRY_PASSWORD_FILE", str(tmp_path / "password"))
    decoder = avro_decoder()
    with pytest.raises(BusError, match="401"):
        await decoder.fetch_schemas([received(framed(1))])
    (tmp_path / "password").write_text("the new one")
    await decoder.fetch_schemas([received(framed(1))])
    assert decoder.decode(received(framed(1, b"\x00"))) == {"next": None}


@pytest.mark.kafka
def test_a_real_registry_that_is_away_delays_a_feed_and_loses_nothing(bench, tmp_path):
    with bench.config.open("a") as config:
        config.write(FEED.format(topic=f"{bench.prefix}gps"))
    bench.with_inputs().create("gps", 1)
    url = bench.enter_context(running_registry(tmp_path))
    client = SchemaRegistryClient({"url": url})
    client.register_schema("place", Schema(json.dumps(PLACE)))
    schema = Schema(json.dumps(FIX), references=[SchemaReference("rail.Place", "place", 1)])
    bench.send("gps", framed(4711, b"of no known schema"))
    times = [START + timedelta(minutes=minute) for minute in range(5)]
    for km, at in enumerate(times):
        bench.send("gps", serialized(client, schema, {"at": at, "train": "A1", "place": {"km": km + 0.5}}))
    bench.flush()

    def pass_on(request):
        try:
            with build_opener(ProxyHandler({})).open(url + request.path, timeout=60) as answer:
                return answer.status, answer.read()
        except HTTPError as refusal:
            return refusal.code, refusal.read()

    proxy = bench.enter_context(LoopbackServer(lambda _: (503, b"away")))
    served = bench.serve(MTO_SCHEMA_REGISTRY_URL=proxy.url)
    served.wait_for(lambda: "the schema registry answered 503" in served.log(), "the registry to be missed")
    assert (bench.advised(), bench.messages("mto.dead-letters")) == ({}, [])
    proxy.answer = pass_on
    bench.positions += [("north", "A1", at) for at in times]
    bench.finish(served)
    bench.assert_undisturbed()
    assert [
        advice["km"] for advice in bench.messages("mto.advice.trains") if advice["cause"] == "position"
    ] == [0.5, 1.5, 2.5, 3.5, 4.5]
    assert [letter["cause"] for letter in bench.messages("mto.dead-letters")] == [
        "feed gps: schema 4711: the registry does not know it"
    ]

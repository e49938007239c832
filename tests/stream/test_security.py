"""TLS and SASL against the real broker, and what must never reach a log."""

import asyncio
import base64
import json
import shutil
import ssl
from urllib.parse import parse_qs

import pytest
from aiokafka.conn import AIOKafkaConnection, CloseReason

from mto_advisor.cli.secret_files import tls_context
from mto_advisor.cli.settings import kafka_bus
from mto_advisor.stream.broker.protocol import BusError, GroupOffset, Partition, Record, TopicSpec
from mto_advisor.stream.http_client import ask_json
from tests.stream.loopback_http import LoopbackServer
from tests.stream.secured import LOGIN_LIFETIME_S, PASSWORD, TOKEN_SCOPE, USER, openssl, token

pytestmark = pytest.mark.kafka

TOKEN = "invented-token-0815"


def settings_for(secured, protocol, mechanism=None):
    settings = {"MTO_KAFKA": secured.addresses[protocol], "MTO_KAFKA_SECURITY_PROTOCOL": protocol}
    if protocol.endswith("SSL"):
        settings["MTO_KAFKA_CA_FILE"] = str(secured.folder / "broker.crt")
    if mechanism:
        login = {"MTO_KAFKA_USERNAME": USER, "MTO_KAFKA_PASSWORD": PASSWORD}
        return settings | login | {"MTO_KAFKA_SASL_MECHANISM": mechanism}
    return settings | client_files(secured, "client")


def client_files(secured, name):
    return {
        "MTO_KAFKA_CERT_FILE": str(secured.folder / f"{name}.crt"),
        "MTO_KAFKA_KEY_FILE": str(secured.folder / f"{name}.key"),
    }


def oauth_settings(secured, **more):
    settings = settings_for(secured, "SASL_SSL", "OAUTHBEARER")
    del settings["MTO_KAFKA_USERNAME"], settings["MTO_KAFKA_PASSWORD"]
    return settings | more


def bus_with(monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    return kafka_bus(settings["MTO_KAFKA"])


async def keep_working(bus, topic, seconds):
    """Commit and read without a pause, on the same clients."""
    log = Partition(topic, 0)
    await bus.ensure_topics([TopicSpec(topic, 1, {})])
    async with bus.transaction(topic, log) as transaction, bus.reader({log: None}) as reader:
        until_s, count = asyncio.get_running_loop().time() + seconds, 0
        while asyncio.get_running_loop().time() < until_s:
            count += 1
            await transaction.commit({log: [Record(None, b"%d" % count)]}, {log: GroupOffset(count)})
            assert [record.value for record in (await reader.read(25))[log]] == [b"%d" % count]
            await asyncio.sleep(0.1)


@pytest.fixture
def sent_in_vain(monkeypatch):
    """Lists each request whose connection the broker cut. The clients would mend that in silence."""
    cut, close = [], AIOKafkaConnection.close

    def watched(connection, reason=None, exc=None):
        if reason == CloseReason.CONNECTION_BROKEN:
            cut.extend(request for _, request, _ in connection._requests)
        return close(connection, reason, exc)

    monkeypatch.setattr(AIOKafkaConnection, "close", watched)
    return cut


async def commit_a_record(monkeypatch, settings, topic):
    async with bus_with(monkeypatch, settings) as bus:
        await bus.ensure_topics([TopicSpec(topic, 1, {})])
        async with bus.transaction(topic, Partition(topic, 0)) as transaction:
            await transaction.commit(
                {Partition(topic, 0): [Record(None, b"through")]}, {Partition(topic, 0): GroupOffset(1)}
            )
        async with bus.reader({Partition(topic, 0): None}) as reader:
            return [record.value for record in (await reader.read(25))[Partition(topic, 0)]]


@pytest.mark.parametrize(
    ("protocol", "mechanism"),
    [
        ("SSL", None),
        ("SASL_SSL", "PLAIN"),
        ("SASL_SSL", "SCRAM-SHA-256"),
        ("SASL_PLAINTEXT", "SCRAM-SHA-512"),
    ],
)
async def test_the_broker_lets_the_right_credentials_in(secured, monkeypatch, prefix, protocol, mechanism):
    settings = settings_for(secured, protocol, mechanism)
    assert await commit_a_record(monkeypatch, settings, f"{prefix}t") == [b"through"]


async def test_a_broker_whose_certificate_is_not_trusted_is_refused(secured, monkeypatch, prefix):
    settings = settings_for(secured, "SASL_SSL", "PLAIN")
    settings["MTO_KAFKA_CA_FILE"] = str(secured.folder / "stranger.crt")
    with pytest.raises(BusError, match=r"cannot connect.*CERTIFICATE_VERIFY_FAILED"):
        await commit_a_record(monkeypatch, settings, f"{prefix}t")


async def test_a_plain_authority_is_trusted_with_the_defaults_of_python_3_13(secured, monkeypatch, tmp_path):
    """The authority has no key usage, as `openssl req -x509` makes it."""
    signed = [
        "-CA",
        secured.folder / "broker.crt",
        "-CAkey",
        secured.folder / "broker.key",
        "-subj",
        "/CN=server",
    ]
    files = ["-key", secured.folder / "client.key", "-out", tmp_path / "server.crt"]
    openssl(tmp_path, "req", "-x509", *signed, *files, "-addext", "subjectAltName=IP:127.0.0.1")
    create = ssl.create_default_context

    def as_in_3_13(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    authority, tls = secured.folder / "broker.crt", (tmp_path / "server.crt", secured.folder / "client.key")
    with LoopbackServer(lambda _: (200, {}), tls) as server:
        with pytest.raises(BusError, match="key usage"):
            await ask_json(server.url, {}, lambda: as_in_3_13(cafile=authority))
        assert (await ask_json(server.url, {}, tls_context("MTO_KAFKA", authority))).status == 200


async def test_a_client_certificate_that_the_broker_does_not_know_is_refused(secured, monkeypatch, prefix):
    settings = settings_for(secured, "SSL") | client_files(secured, "stranger")
    with pytest.raises(BusError, match="cannot connect"):
        await commit_a_record(monkeypatch, settings, f"{prefix}t")


async def test_connections_are_replaced_before_the_broker_ends_their_login(
    secured, monkeypatch, prefix, sent_in_vain
):
    async with bus_with(monkeypatch, settings_for(secured, "SASL_PLAINTEXT", "PLAIN")) as bus:
        await keep_working(bus, f"{prefix}t", 2.5 * LOGIN_LIFETIME_S)
    assert len(sent_in_vain) <= 1  # a busy machine may hold one request up for too long


async def test_a_password_and_certificates_are_read_again_when_their_files_change(
    secured, monkeypatch, tmp_path
):
    password, ca, certificate, key = (tmp_path / name for name in ("password", "ca", "crt", "key"))
    password.write_text("the old one")
    for file, source in ((ca, "stranger.crt"), (certificate, "stranger.crt"), (key, "stranger.key")):
        shutil.copy(secured.folder / source, file)
    files = {"MTO_KAFKA_CERT_FILE": certificate, "MTO_KAFKA_KEY_FILE": key, "MTO_KAFKA_CA_FILE": ca}
    by_certificate = bus_with(monkeypatch, settings_for(secured, "SSL") | files)
    settings = settings_for(secured, "SASL_SSL", "SCRAM-SHA-256") | files
    by_password = bus_with(
        monkeypatch, settings | {"MTO_KAFKA_PASSWORD": "", "MTO_KAFKA_PASSWORD_FILE": password}
    )

    async def refusal(bus):
        with pytest.raises(BusError) as refused:
            await bus.describe_topics([])
        return str(refused.value)

    assert "CERTIFICATE_VERIFY_FAILED" in await refusal(by_password)
    shutil.copy(secured.folder / "broker.crt", ca)
    assert "Authentication failed" in await refusal(by_password)
    password.write_text(PASSWORD)
    await by_password.describe_topics([])
    password.write_text("")  # as in the middle of an edit
    await by_password.describe_topics([])

    shutil.copy(secured.folder / "client.crt", certificate)  # its key has yet to follow
    await refusal(by_certificate)
    shutil.copy(secured.folder / "client.key", key)
    await by_certificate.describe_topics([])


async def test_a_token_from_a_file_is_refused_with_the_cause_and_its_successor_is_taken(
    secured, monkeypatch, tmp_path
):
    file = tmp_path / "token"
    file.write_text(token(scope="mail"))
    extensions = {"MTO_KAFKA_OAUTH_EXTENSIONS": "logicalCluster=lkc-1, identityPoolId=pool-2"}
    bus = bus_with(monkeypatch, oauth_settings(secured, MTO_KAFKA_OAUTH_TOKEN_FILE=file, **extensions))
    with pytest.raises(BusError, match=r"refused the token.*insufficient_scope") as refused:
        await bus.describe_topics([])
    assert file.read_text() not in str(refused.value)
    file.write_text(token() + "\n")
    await bus.describe_topics([])


async def test_tokens_from_an_endpoint_are_renewed_before_they_expire(secured, monkeypatch, prefix):
    def grant(request):
        login = base64.b64decode(request.headers["Authorization"].removeprefix("Basic "))
        assert parse_qs(request.body) == {b"grant_type": [b"client_credentials"], b"scope": [b"kafka"]}
        if login != b"advisor:s%C3%A9cret%3A1":  # RFC 6749, 2.3.1
            return 401, {"error": "invalid_client"}
        return 200, {"access_token": token(lifetime_s=4), "token_type": "Bearer", "expires_in": 4}

    with LoopbackServer(
        grant, tls=(secured.folder / "broker.crt", secured.folder / "broker.key")
    ) as endpoint:
        settings = oauth_settings(
            secured,
            MTO_KAFKA_OAUTH_TOKEN_URL=f"{endpoint.url}/token",
            MTO_KAFKA_OAUTH_CA_FILE=secured.folder / "broker.crt",
            MTO_KAFKA_OAUTH_SCOPE=TOKEN_SCOPE,
            MTO_KAFKA_USERNAME="advisor",
        )
        with pytest.raises(BusError, match="answered 401: invalid_client"):
            await bus_with(monkeypatch, settings | {"MTO_KAFKA_PASSWORD": "wrong"}).describe_topics([])
        async with bus_with(monkeypatch, settings | {"MTO_KAFKA_PASSWORD": "sécret:1"}) as bus:
            await keep_working(bus, f"{prefix}t", seconds=5)


def test_the_whole_service_runs_on_secrets_from_files_and_logs_none(secured, bench, tmp_path):
    settings = settings_for(secured, "SASL_SSL", "SCRAM-SHA-512") | {"MTO_LOG_LEVEL": "debug"}
    for name, secret in (
        ("MTO_KAFKA_PASSWORD", settings.pop("MTO_KAFKA_PASSWORD")),
        ("MTO_API_TOKEN", TOKEN),
    ):
        (tmp_path / name).write_text(f"{secret}\n")
        settings[f"{name}_FILE"] = str(tmp_path / name)
    served = bench.serve(**settings).wait_ready()
    bench.feed(30)
    path = f"/api/v1/advice/sections?token={TOKEN}"
    assert served.ask("/api/v1/advice/sections")[0] == 401
    served.wait_for(lambda: json.loads(served.ask(path, token=TOKEN)[1]), "advice")
    bench.finish(served)
    assert "advising" in served.log()
    assert PASSWORD not in served.log()
    assert TOKEN not in served.log()


def test_a_wrong_password_is_named_as_the_cause_but_not_shown(secured, bench):
    settings = settings_for(secured, "SASL_PLAINTEXT", "PLAIN")
    served = bench.serve(**settings | {"MTO_KAFKA_PASSWORD": "wrong-Secret-42", "MTO_LOG_LEVEL": "debug"})
    served.wait_for(
        lambda: "Authentication failed" in served.log() and "retrying" in served.log(), "a refusal"
    )
    status, reason = served.ask("/readyz")
    assert status == 503
    assert served.stop() == 0
    assert "wrong-Secret-42" not in served.log() + reason

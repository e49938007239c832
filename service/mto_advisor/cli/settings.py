"""How to reach Kafka and a schema registry. Secrets have no flags: a process list would show them."""

import re
import ssl
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

import typer
from pydantic import AfterValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from mto_advisor.cli.secret_files import secret, tls_context
from mto_advisor.errors import InputError
from mto_advisor.stream.broker.connection import Connection, PasswordLogin, TokenLogin
from mto_advisor.stream.broker.kafka import KafkaBus
from mto_advisor.stream.broker.kafka_admin import TopicStandard
from mto_advisor.stream.broker.oauth import TokenEndpoint
from mto_advisor.stream.http_client import basic_login
from mto_advisor.stream.schema_registry import SchemaRegistry
from mto_advisor.stream.topics import Topics, topics_named

KafkaOption = Annotated[
    str,
    typer.Option("--kafka", metavar="HOST:PORT", envvar="MTO_KAFKA", help="Brokers, separated by commas."),
]
PrefixOption = Annotated[
    str,
    typer.Option(
        "--topic-prefix",
        envvar="MTO_TOPIC_PREFIX",
        help="Put before the name of every topic and of the group.",
    ),
]

_SERVER = re.compile(r"(?:\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_][A-Za-z0-9_.-]*)(?::([0-9]{1,5}))?")
_PREFIX = re.compile(r"[A-Za-z0-9._-]{0,200}")
_TOPIC_SETTING = re.compile(r"([a-z.]+) *= *(-?[0-9]{1,19})?")
_TUNABLE = ("retention.ms", "segment.bytes", "segment.ms", "min.compaction.lag.ms", "min.insync.replicas")
_EXTENSION = re.compile(r"([A-Za-z]+)=([!-~]+)")  # RFC 7628, 3.1


def _checked_url(text: str) -> str:
    try:
        url = urlsplit(text)
        plain = url.hostname and url.hostname.encode("idna") and url.port != 0 and "@" not in url.netloc
    except ValueError:
        plain = False
    if not plain or not re.fullmatch(r"https?://[!-~]+", text):
        raise ValueError("should be one address that begins with https:// or http://, with no login in it")
    return text


_Url = Annotated[str, AfterValidator(_checked_url)]


class _Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MTO_", env_ignore_empty=True, allow_inf_nan=False)

    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = "PLAIN"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_password_file: Path | None = None
    kafka_oauth_token_file: Path | None = None
    kafka_oauth_token_url: _Url | None = None
    kafka_oauth_scope: str | None = None
    kafka_oauth_ca_file: Path | None = None
    kafka_oauth_extensions: str | None = None
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    # A rebalance may take this long, and has to fit within a request's timeout.
    kafka_session_timeout_s: float = Field(10, ge=1, le=25)
    kafka_replication_factor: int | None = Field(None, ge=1, le=100)
    kafka_min_insync_replicas: int | None = Field(None, ge=1, le=100)
    kafka_topic_settings: str = ""
    schema_registry_url: _Url | None = None
    schema_registry_username: str | None = None
    schema_registry_password: SecretStr | None = None
    schema_registry_password_file: Path | None = None
    schema_registry_ca_file: Path | None = None
    schema_registry_cert_file: Path | None = None
    schema_registry_key_file: Path | None = None

    @field_validator("kafka_security_protocol", "kafka_sasl_mechanism", mode="before")
    @classmethod
    def _any_case(cls, text: str) -> str:
        return text.upper()


def kafka_bus(servers: str) -> KafkaBus:
    settings = _environment()
    connection = Connection(_checked_servers(servers), _tls(settings), _login(settings))
    return KafkaBus(connection, settings.kafka_session_timeout_s, topic_standard())


def topic_standard() -> TopicStandard:
    settings = _environment()
    replicas, in_sync = settings.kafka_replication_factor, settings.kafka_min_insync_replicas
    if replicas and in_sync and in_sync > replicas:
        raise InputError(
            f"MTO_KAFKA_MIN_INSYNC_REPLICAS is {in_sync}, but MTO_KAFKA_REPLICATION_FACTOR is {replicas}; "
            "no record could ever be written"
        )
    return TopicStandard(replicas, in_sync, _topic_overrides(settings.kafka_topic_settings))


def _topic_overrides(text: str) -> dict[str, str]:
    pairs = [_TOPIC_SETTING.fullmatch(pair.strip()) for pair in text.split(",")] if text else []
    if not all(pair and pair[1] in _TUNABLE for pair in pairs):
        raise InputError(
            "MTO_KAFKA_TOPIC_SETTINGS: should be NAME=NUMBER, or NAME= to leave it out, with commas between; "
            f"the names are {', '.join(_TUNABLE)}"
        )
    return {pair[1]: pair[2] or "" for pair in pairs if pair}


def schema_registry() -> SchemaRegistry | None:
    """Return None if no schema registry is set."""
    settings, prefix = _environment(), "MTO_SCHEMA_REGISTRY"
    url, username = settings.schema_registry_url, settings.schema_registry_username
    if url is None:
        return None
    password = secret(
        f"{prefix}_PASSWORD", settings.schema_registry_password, settings.schema_registry_password_file
    )
    if (username is None) != (password is None):
        raise InputError(f"a login needs {prefix}_USERNAME, and {prefix}_PASSWORD or {prefix}_PASSWORD_FILE")
    files = (
        settings.schema_registry_ca_file,
        settings.schema_registry_cert_file,
        settings.schema_registry_key_file,
    )
    if any(files) and not url.startswith("https"):
        raise InputError(f"the registry's TLS files need {prefix}_URL to begin with https://")

    def login() -> dict[str, str]:
        return basic_login(username, password()) if username and password else {}

    return SchemaRegistry(url, login, tls_context(prefix, *files))


def checked_topics(prefix: str) -> Topics:
    if not _PREFIX.fullmatch(prefix):
        raise InputError(
            f"--topic-prefix: should be up to 200 letters, digits, '.', '_' or '-' (got {prefix!r})"
        )
    return topics_named(prefix)


def _environment() -> _Environment:
    try:
        return _Environment()
    except ValidationError as error:
        # The values are left out: one may be a secret in the wrong variable.
        faults = (
            f"MTO_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise InputError(*faults) from None


def _checked_servers(text: str) -> str:
    servers = [server.strip() for server in text.split(",")]
    for server in servers:
        match = _SERVER.fullmatch(server)
        if match is None or not 0 < int(match[1] or 9092) < 65536:
            shown = server.rpartition("@")[2]  # without any password
            raise InputError(f"--kafka: should be HOST:PORT, with no scheme or login (got {shown!r})")
    return ",".join(servers)


def _tls(settings: _Environment) -> Callable[[], ssl.SSLContext] | None:
    files = settings.kafka_ca_file, settings.kafka_cert_file, settings.kafka_key_file
    if settings.kafka_security_protocol.endswith("SSL"):
        return tls_context("MTO_KAFKA", *files)
    if any(files):
        raise InputError("Kafka's TLS files need MTO_KAFKA_SECURITY_PROTOCOL to be SSL or SASL_SSL")
    return None


def _login(settings: _Environment) -> PasswordLogin | TokenLogin | None:
    username = settings.kafka_username
    password = secret("MTO_KAFKA_PASSWORD", settings.kafka_password, settings.kafka_password_file)
    oauth = [name for name in settings.model_fields_set if name.startswith("kafka_oauth")]
    if not settings.kafka_security_protocol.startswith("SASL"):
        if username or password or oauth:
            raise InputError(
                "a Kafka login needs MTO_KAFKA_SECURITY_PROTOCOL to be SASL_SSL or SASL_PLAINTEXT"
            )
        return None
    if settings.kafka_sasl_mechanism == "OAUTHBEARER":
        return TokenLogin(_token_source(settings, password), _extensions(settings.kafka_oauth_extensions))
    if oauth:
        raise InputError(f"MTO_{min(oauth).upper()} needs MTO_KAFKA_SASL_MECHANISM to be OAUTHBEARER")
    if not username or not password:
        raise InputError("SASL needs MTO_KAFKA_USERNAME, and MTO_KAFKA_PASSWORD or MTO_KAFKA_PASSWORD_FILE")
    return PasswordLogin(settings.kafka_sasl_mechanism, username, password)


def _token_source(settings: _Environment, password: Callable[[], str] | None) -> Callable[[], Awaitable[str]]:
    url, username = settings.kafka_oauth_token_url, settings.kafka_username
    from_file = secret("MTO_KAFKA_OAUTH_TOKEN", None, settings.kafka_oauth_token_file)
    if url and username and password and not from_file:
        tls = tls_context("MTO_KAFKA_OAUTH", settings.kafka_oauth_ca_file)
        return TokenEndpoint(url, username, password, settings.kafka_oauth_scope, tls).token
    if url or username or password or not from_file:
        raise InputError(
            "OAUTHBEARER needs either MTO_KAFKA_OAUTH_TOKEN_FILE alone, or MTO_KAFKA_OAUTH_TOKEN_URL with "
            "the client's id in MTO_KAFKA_USERNAME and its secret in MTO_KAFKA_PASSWORD or its _FILE"
        )

    async def token() -> str:
        return from_file().strip()

    return token


def _extensions(text: str | None) -> dict[str, str]:
    pairs = [_EXTENSION.fullmatch(pair.strip()) for pair in text.split(",")] if text else []
    if not all(pairs):
        raise InputError("MTO_KAFKA_OAUTH_EXTENSIONS: should be NAME=VALUE, separated by commas")
    return {pair[1]: pair[2] for pair in pairs if pair}

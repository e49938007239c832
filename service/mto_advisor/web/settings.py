"""Who may use the service, and under which path, from the environment. Tokens have no flags."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from hmac import compare_digest
from pathlib import Path
from typing import Final

import structlog

from mto_advisor.errors import InputError

_MAX_TOKEN_FILE_BYTES: Final = 4096
_REREAD_S: Final = 1.0
_TOKEN = re.compile(r"[!-~]+")
_HEADER_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")
_ROOT_PATH = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*")

_log = structlog.get_logger()


class Tokens:
    """The bearer tokens that give one kind of access. There may be none."""

    def __init__(self, *tokens: str) -> None:
        self._tokens = tokens
        self._is_set = bool(tokens)

    def present(self) -> tuple[str, ...]:
        return self._tokens

    def __bool__(self) -> bool:
        """It stays true when a file's tokens are revoked, or the service would then be open to all."""
        return self._is_set

    def accept(self, given: bytes) -> bool:
        return any(compare_digest(given, token.encode()) for token in self.present())


class TokenFile(Tokens):
    """One token a line, so that an old and a new one can overlap. An edit holds within a second.

    To empty the file, or to delete it, revokes them all.
    """

    def __init__(self, variable: str, path: Path) -> None:
        self._variable, self._path = variable, path
        self._read_s = time.monotonic()
        self._fault: str | None = None
        super().__init__(*self._read())
        if not self._tokens:
            raise InputError(f"{variable}: {path}: should hold from 1 to {_MAX_TOKEN_FILE_BYTES} bytes")

    def present(self) -> tuple[str, ...]:
        # A file that was caught empty may only have been in the middle of being written.
        if time.monotonic() >= self._read_s + _REREAD_S or not self._tokens:
            self._read_s = time.monotonic()
            try:
                self._tokens = self._read() if self._path.exists() else ()
                fault = None if self._tokens else f"{self._variable}: {self._path}: holds no token"
            except (InputError, OSError) as error:
                fault = f"{error}; the last tokens are kept"  # a slip must not lock everyone out
            if fault and fault != self._fault:
                _log.warning("token_file", cause=fault)
            self._fault = fault
        return self._tokens

    def _read(self) -> tuple[str, ...]:
        where = f"{self._variable}: {self._path}"
        try:
            with self._path.open("rb") as opened:
                content = opened.read(_MAX_TOKEN_FILE_BYTES + 1)
            lines = content.decode("utf-8-sig").splitlines()
        except OSError as error:
            raise InputError(f"{where}: cannot be read: {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"{where}: should be text in UTF-8") from None
        tokens = tuple(_checked_token(where, line) for line in lines if line.strip())
        if len(content) > _MAX_TOKEN_FILE_BYTES:
            raise InputError(f"{where}: should hold from 1 to {_MAX_TOKEN_FILE_BYTES} bytes")
        return tokens


@dataclass(frozen=True)
class WebSettings:
    write_tokens: Tokens = field(default_factory=Tokens)
    read_tokens: Tokens = field(default_factory=Tokens)
    user_header: str | None = None
    groups_header: str | None = None
    write_groups: frozenset[str] = frozenset()
    root_path: str = ""

    @property
    def needs_token(self) -> bool:
        return bool(self.write_tokens or self.read_tokens)


def web_settings(environment: Mapping[str, str]) -> WebSettings:
    given = {name: value for name, value in environment.items() if value}
    settings = WebSettings(
        _tokens(given, "MTO_API_TOKEN"),
        _tokens(given, "MTO_API_READ_TOKEN"),
        _header_name(given, "MTO_USER_HEADER"),
        _header_name(given, "MTO_GROUPS_HEADER"),
        group_names(given.get("MTO_WRITE_GROUPS", "")),
        _root_path(given.get("MTO_ROOT_PATH", "")),
    )
    if set(settings.read_tokens.present()) & set(settings.write_tokens.present()):
        raise InputError("MTO_API_READ_TOKEN: is the same as MTO_API_TOKEN, so it could write")
    uses_groups = settings.groups_header or "MTO_WRITE_GROUPS" in given
    if uses_groups and not (settings.user_header and settings.groups_header and settings.write_groups):
        raise InputError(
            "to limit writing to groups, set all of MTO_USER_HEADER, MTO_GROUPS_HEADER and MTO_WRITE_GROUPS"
        )
    return settings


def group_names(text: str) -> frozenset[str]:
    return frozenset(filter(None, map(str.strip, text.split(","))))


def _tokens(given: Mapping[str, str], variable: str) -> Tokens:
    token, file = given.get(variable), given.get(f"{variable}_FILE")
    if token and file:
        raise InputError(f"{variable} and {variable}_FILE are both set; keep one")
    if file:
        return TokenFile(f"{variable}_FILE", Path(file))
    return Tokens(_checked_token(variable, token)) if token else Tokens()


def _checked_token(where: str, token: str) -> str:
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{where}: should be visible ASCII characters with no spaces, to fit an HTTP header")
    return token


def _header_name(given: Mapping[str, str], variable: str) -> str | None:
    name = given.get(variable)
    if name is not None and not _HEADER_NAME.fullmatch(name):
        raise InputError(f"{variable}: should be the name of a header, such as X-Forwarded-User")
    return name


def _root_path(text: str) -> str:
    if not _ROOT_PATH.fullmatch(path := text.rstrip("/")):
        raise InputError(f"MTO_ROOT_PATH: should be a path such as /mto (got {text!r})")
    return path

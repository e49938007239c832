"""Passwords and certificates from files, which are read again whenever they have changed."""

import ssl
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

import structlog
from pydantic import SecretStr

from mto_advisor.errors import InputError

_MAX_SECRET_BYTES = 16 * 1024

_Loaded = TypeVar("_Loaded")
_log = structlog.get_logger()


class _Reloading(Generic[_Loaded]):
    """A fault at the start is raised. Later, the last good value stays: a file may be half written."""

    def __init__(self, load: Callable[[], _Loaded], files: Sequence[Path]) -> None:
        self._load = load
        self._files = files
        self._versions = self._present_versions()
        self._value = load()

    def __call__(self) -> _Loaded:
        if (versions := self._present_versions()) != self._versions:
            self._versions = versions
            try:
                self._value = self._load()
            except InputError as fault:
                _log.warning("secret_not_reloaded", cause=str(fault))
        return self._value

    def _present_versions(self) -> list[tuple[int, ...]]:
        try:
            return [(stat.st_ino, stat.st_size, stat.st_ctime_ns) for stat in map(Path.stat, self._files)]
        except OSError:
            return []


def secret(variable: str, value: SecretStr | None, file: Path | None) -> Callable[[], str] | None:
    """Take it from the variable, or from the file that `variable`_FILE names."""
    if file is None:
        return None if value is None else value.get_secret_value
    if value is not None:
        raise InputError(f"{variable} and {variable}_FILE are both set; keep one")
    return _Reloading(lambda: _read_secret(f"{variable}_FILE", file), [file])


def tls_context(
    prefix: str, ca: Path | None, certificate: Path | None = None, key: Path | None = None
) -> Callable[[], ssl.SSLContext]:
    """`prefix` is what the three variables' names begin with."""
    if key and not certificate:
        raise InputError(f"{prefix}_KEY_FILE needs {prefix}_CERT_FILE")
    files = [file for file in (ca, certificate, key) if file]
    return _Reloading(lambda: _read_tls(prefix, ca, certificate, key), files)


def _read_secret(variable: str, file: Path) -> str:
    try:
        with file.open("rb") as opened:
            content = opened.read(_MAX_SECRET_BYTES + 1)
        text = content.decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{variable}: {file}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{variable}: {file}: should be text in UTF-8") from None
    if not text or len(content) > _MAX_SECRET_BYTES:
        raise InputError(f"{variable}: {file}: should hold from 1 to {_MAX_SECRET_BYTES} bytes")
    return text


def _read_tls(prefix: str, ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"{prefix}_CA_FILE: {ca}: should be certificates in PEM: {error.strerror}") from None
    # Python 3.13 sets both. The first refuses a CA made by `openssl req -x509` or by Strimzi.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if certificate:
        try:
            context.load_cert_chain(certificate, key, password="")  # or OpenSSL would prompt for one
        except OSError as error:
            raise InputError(
                f"{prefix}_CERT_FILE, {prefix}_KEY_FILE: {certificate}, {key or certificate}: "
                f"should be a certificate and its unencrypted key in PEM: {error.strerror}"
            ) from None
    return context

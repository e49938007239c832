"""A broker that also listens with TLS and SASL, and the throwaway certificates for it."""

import subprocess
from pathlib import Path
from typing import NamedTuple

from tests.tools import require
from tools.kafka.broker import HOST, Broker, free_port

USER, PASSWORD = "dispatch", "invented-Secret-4711"
_LOGIN = "org.apache.kafka.common.security"


class Secured(NamedTuple):
    broker: Broker
    addresses: dict[str, str]  # by security protocol
    folder: Path  # has NAME.crt and NAME.key for the broker, a client and a stranger


def _self_signed(folder, name):
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-addext", f"subjectAltName=IP:{HOST}"]
    subprocess.run([require("openssl"), *request, *files], cwd=folder, check=True, capture_output=True)


def secured_broker(folder, settings):
    for name in ("broker", "client", "stranger"):
        _self_signed(folder, name)
    keystore = folder / "broker.pem"
    keystore.write_text((folder / "broker.key").read_text() + (folder / "broker.crt").read_text())
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    settings = {
        **settings,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keystore,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "client.crt",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
    }
    for listener in ("listener.name.sasl_ssl", "listener.name.sasl_plaintext"):
        plain = f'{_LOGIN}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        settings[f"{listener}.plain.sasl.jaas.config"] = plain
        for bits in (256, 512):
            settings[f"{listener}.scram-sha-{bits}.sasl.jaas.config"] = (
                f"{_LOGIN}.scram.ScramLoginModule required;"
            )
    users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
    broker = Broker(folder, listeners=ports, settings=settings, format_options=users)
    return Secured(broker, {protocol: f"{HOST}:{port}" for protocol, port in ports.items()}, folder)

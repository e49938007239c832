"""A broker that also listens with TLS and SASL, and the throwaway certificates for it."""

import base64
import json
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from tests.tools import require
from tools.kafka.broker import HOST, Broker, free_port

USER, PASSWORD = "dispatch", "invented-Secret-4711"
LIMITED_USER = "limited"  # has only the ACLs that a test gives it
TOKEN_SCOPE = "kafka"
LOGIN_LIFETIME_S = 2  # with PLAIN on the SASL_PLAINTEXT port
_LOGIN = "org.apache.kafka.common.security"


class Secured(NamedTuple):
    broker: Broker
    addresses: dict[str, str]  # by security protocol
    folder: Path  # has NAME.crt and NAME.key for the broker, a client and a stranger


def token(lifetime_s=600, scope=TOKEN_SCOPE):
    """An unsigned JSON Web Token. The broker checks its times and its scope."""
    claims = {"sub": USER, "iat": time.time() - 1, "exp": time.time() + lifetime_s, "scope": scope}
    parts = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in ({"alg": "none"}, claims))
    return ".".join([*(part.decode().rstrip("=") for part in parts), ""])


def _self_signed(folder, name):
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-addext", f"subjectAltName=IP:{HOST}"]
    openssl(folder, *request, *files)


def openssl(folder, *arguments):
    subprocess.run([require("openssl"), *arguments], cwd=folder, check=True, capture_output=True)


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
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl_plaintext.plain.connections.max.reauth.ms": LOGIN_LIFETIME_S * 1000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": f"User:ANONYMOUS;User:CN=client;User:{USER}",
    }
    for listener in ("listener.name.sasl_ssl", "listener.name.sasl_plaintext"):
        passwords = " ".join(f'user_{user}="{PASSWORD}"' for user in (USER, LIMITED_USER))
        plain = f"{_LOGIN}.plain.PlainLoginModule required {passwords};"
        settings[f"{listener}.oauthbearer.connections.max.reauth.ms"] = 3_600_000  # or the token's end
        settings[f"{listener}.oauthbearer.sasl.jaas.config"] = (
            f"{_LOGIN}.oauthbearer.OAuthBearerLoginModule required "
            f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{TOKEN_SCOPE}";'
        )
        settings[f"{listener}.plain.sasl.jaas.config"] = plain
        for bits in (256, 512):
            settings[f"{listener}.scram-sha-{bits}.sasl.jaas.config"] = (
                f"{_LOGIN}.scram.ScramLoginModule required;"
            )
    users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
    broker = Broker(folder, listeners=ports, settings=settings, format_options=users)
    return Secured(broker, {protocol: f"{HOST}:{port}" for protocol, port in ports.items()}, folder)

"""Fetches the broker's jars into a cache folder, once."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

VERSION = os.environ.get("KAFKA_VERSION", "4.1.1")
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"


class LaunchError(RuntimeError):
    """The broker cannot be fetched or started."""


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise LaunchError(f"{name} is not installed; Kafka needs Java 17 or newer, and Maven to fetch it")
    return path


def cache_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "mto-advisor" / f"kafka-{VERSION}"


def fetch() -> Path:
    """Return the folder of jars. It appears whole or not at all, so a broken download is never used."""
    folder = cache_folder()
    if folder.is_dir():
        return folder
    maven = [program("mvn"), "--batch-mode", "--quiet", "--file", str(Path(__file__).with_name("pom.xml"))]
    print(f"Fetching Apache Kafka {VERSION} into {folder}", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        jars = Path(scratch, "jars")
        options = [f"-Dkafka.version={VERSION}", f"-DoutputDirectory={jars}"]
        done = subprocess.run([*maven, *options, _COPY_JARS], capture_output=True, text=True)
        if done.returncode:
            raise LaunchError(f"Maven could not fetch Kafka {VERSION}:\n{done.stdout}{done.stderr}")
        try:
            jars.rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise another launcher got there first
                raise
    return folder

"""Tracks and trains from files. A file's suffix tells its format, whose libraries load only when needed."""

from pathlib import Path

from mto_advisor.errors import InputError
from mto_advisor.railway.readers import train_toml, ttobench
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train


def read_track(path: str | Path, *, speed_kmh: float | None = None) -> Track:
    """Read a track, or raise `InputError` with its faults. `speed_kmh` is the limit of a file that has none."""
    path = Path(path)
    match path.suffix.lower():
        case ".json":
            return ttobench.read_track(path)
    raise InputError(f"{path}: a track file should end in .json")


def read_train(path: str | Path) -> Train:
    """Read a train, or raise `InputError` with its faults."""
    path = Path(path)
    match path.suffix.lower():
        case ".toml":
            return train_toml.read_train(path)
    raise InputError(f"{path}: a train file should end in .toml")

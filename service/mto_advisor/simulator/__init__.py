"""A simulated railway, which the demo watches and `mto simulate` runs under rival policies."""

from pathlib import Path

BUILT_IN = {name: Path(__file__).parent / name / "railway.toml" for name in ("demo", "large", "network")}
DEMO_CONFIG, LARGE_CONFIG = BUILT_IN["demo"], BUILT_IN["large"]

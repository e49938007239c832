"""The configuration's `[trial]` table."""

from datetime import date
from typing import Literal

from pydantic import Field

from mto_advisor.contract.config_table import ConfigTable

Arm = Literal["advised", "usual"]


class TrialConfig(ConfigTable):
    """Blocks of days, each drawn as advised or usual."""

    starts: date = Field(description="The first day, from the corridor's midnight.")
    block_days: int = Field(2, strict=True, ge=1, le=90, description="The length of a block.")
    advised_pct: float = Field(
        50,
        strict=True,
        ge=0,
        le=100,
        description="The share of blocks that are advised. 0 is shadow running.",
    )

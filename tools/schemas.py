"""Writes the JSON Schemas in `schemas/` from the contract: `python -m tools.schemas`."""

import json
from pathlib import Path

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from mto_advisor.contract.advice import DeadLetter, SectionAdvice, TrainAdvice
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.config import Config
from mto_advisor.contract.events import Override, PlannedWait, PortSaturation, Position, Restriction, Setting

FOLDER = Path(__file__).parents[1] / "schemas"


def _schema(model: type[BaseModel], mode: JsonSchemaMode) -> dict[str, object]:
    return {"$schema": GenerateJsonSchema.schema_dialect, **model.model_json_schema(mode=mode)}


def schemas() -> dict[str, str]:
    """Return each file's name and text."""
    found = {"configuration": _schema(Config, "validation")}
    for event in (Position, Restriction, PlannedWait, PortSaturation, Override, Setting):
        found[event.model_fields["type"].default] = _schema(event, "validation")
    for message in (SectionAdvice, TrainAdvice, DeadLetter, ChangeEntry):
        found[message.model_fields["type"].default] = _schema(message, "serialization")
    return {f"{name}.json": json.dumps(schema, indent=2) + "\n" for name, schema in found.items()}


if __name__ == "__main__":
    for name, text in schemas().items():
        (FOLDER / name).write_text(text, encoding="utf-8")

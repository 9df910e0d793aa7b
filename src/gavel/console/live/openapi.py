"""The API's description. A task in it is the very one of the mission's schema."""

import functools
import json
from importlib import resources
from typing import Any

import yaml

from gavel.mission.schema import task_definitions


@functools.cache
def description() -> dict[str, Any]:
    text = (resources.files(__package__) / "openapi.yaml").read_text(encoding="utf-8")
    document: dict[str, Any] = yaml.safe_load(text)
    parts = json.loads(
        json.dumps(task_definitions()).replace("#/definitions/", "#/components/schemas/")
    )
    parts["pose"]["prefixItems"] = parts["pose"].pop("items")  # As JSON Schema 2020 spells it.
    document["components"]["schemas"] |= parts
    return document

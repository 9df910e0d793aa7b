"""The API's description. A task in it is the very one of the mission's schema."""

import functools
import json
from importlib import resources
from typing import Any

import yaml

_OF_A_TASK = ("name", "names", "time", "moment", "angle", "coordinate", "pose", "place", "action")


@functools.cache
def description() -> dict[str, Any]:
    document: dict[str, Any] = yaml.safe_load(_text("gavel.console.live", "openapi.yaml"))
    mission = _text("gavel.mission", "mission.schema.json")
    parts = json.loads(mission.replace("#/definitions/", "#/components/schemas/"))["definitions"]
    parts["pose"]["prefixItems"] = parts["pose"].pop("items")  # As JSON Schema 2020 spells it.
    document["components"]["schemas"] |= {name: parts[name] for name in (*_OF_A_TASK, "task")}
    return document


def _text(package: str, name: str) -> str:
    return (resources.files(package) / name).read_text(encoding="utf-8")

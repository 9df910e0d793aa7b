"""Writes the page's poses, which lie in the building's plane, as a mission has them."""

import math
from collections.abc import Mapping
from typing import Any

from gavel.console.editor.yaml_text import Steps, YamlText
from gavel.mission import Pose
from gavel.mission.building import Building
from gavel.mission.files import values

_SHOWN = 1e-6  # The page's fields have no more digits.


def floor_names(document: YamlText) -> tuple[str, ...]:
    floors = document.get("floors")
    return tuple(floors) if isinstance(floors, dict) else ()


def written(document: YamlText, pose: list[float]) -> list[float] | dict[str, Any]:
    """As it is, or above the first floor as a mapping that names its floor."""
    numbers, floor, is_first = _on_floor(document, pose)
    return (
        numbers if is_first else {**dict(zip(Pose._fields, numbers, strict=False)), "floor": floor}
    )


def set_pose(document: YamlText, steps: Steps, pose: list[float]) -> None:
    """Number by number, so that the comments among them, and the others' units, stay."""
    old, (numbers, floor, is_first) = document.get(*steps), _on_floor(document, pose)
    if not isinstance(old, list | dict if is_first else dict) or len(old) < 2:
        return document.set(steps, written(document, pose))
    parts: Steps = Pose._fields if isinstance(old, dict) else (0, 1, 2)
    units = values.METRES_IN, values.METRES_IN, values.RADIANS_IN
    for part, number, unit in zip(parts, numbers, units, strict=False):
        if not _is_same(document.get(*steps, part), number, unit):
            document.set((*steps, part), number)
    if len(pose) == 2:
        document.remove(*steps, parts[2])
    if floor and document.get(*steps, "floor") not in ((floor, None) if is_first else (floor,)):
        document.set((*steps, "floor"), floor)


def set_changed(document: YamlText, steps: Steps, value: object) -> None:
    """Of a list or a mapping that keeps its shape, such as an area, only what differs is set."""
    old = document.get(*steps)
    if isinstance(old, dict) and isinstance(value, dict) and list(old) == list(value):
        for key, each in value.items():
            set_changed(document, (*steps, key), each)
    elif isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
        for index, each in enumerate(value):
            set_changed(document, (*steps, index), each)
    elif isinstance(value, int | float) and value is not True:
        if not _is_same(old, value, values.METRES_IN):
            document.set(steps, value)
    elif old != value:
        document.set(steps, value)


def _on_floor(document: YamlText, pose: list[float]) -> tuple[list[float], str, bool]:
    """Its numbers on its floor, that floor's name, and whether it is the first."""
    building, at = Building(floor_names(document)), Pose(pose[0], pose[1])
    return [building.on_floor(at).x, *pose[1:]], building.floor_of(at), not building.storey(at.x)


def _is_same(typed: object, number: float, units: Mapping[str, float]) -> bool:
    try:
        return math.isclose(values.parse_measure(str(typed), units), number, abs_tol=_SHOWN)
    except ValueError:
        return False

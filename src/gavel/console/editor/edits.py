"""The changes that the page may ask for. None of them names a file."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gavel.console.editor.yaml_text import Steps, YamlText
from gavel.errors import InputError
from gavel.mission import Mission, limits
from gavel.mission.rules import name_complaint
from gavel.mission.wording import quote, suggest

Edit = Mapping[str, Any]

_ROBOT_KEYS = ("id", "at", "home", "speed", "radius", "capacity", "capabilities")
_BATTERY_KEYS = ("lasts", "charges_in")
_MOST_VALUES = 100


def apply(edit: Edit, document: YamlText, mission: Mission) -> None:
    """`mission` is what the document says before. It raises InputError."""
    kind = edit.get("edit")
    if not isinstance(kind, str) or kind not in _EDITS:
        raise InputError(f"{quote(kind)} is no edit. {suggest(str(kind), _EDITS)}")
    if kind.endswith("_place") and kind != "add_place":
        _name_charger(document, mission, name := _name(edit, "name"))
        if not document.has("places", name):
            raise InputError(f"there is no place {quote(name)}.")
    _EDITS[kind](edit, document)


def subject(edit: Edit, document: YamlText) -> tuple[str, object]:
    """What a valid edit changes, in words, and what the document says of it."""
    if edit["edit"] == "set_start":
        return "the start", document.get("start")
    if edit["edit"].endswith("_place"):
        return f"the place {quote(edit['name'])}", document.get("places", edit["name"])
    name = edit["values"]["id"] if edit["edit"] == "add_robot" else edit["name"]
    entries = [document.get(*steps[:2]) for steps in _uses(document, "robots", ("id",), name)]
    return f"the robot {quote(name)}", entries


def _add_place(edit: Edit, document: YamlText) -> None:
    name = _new_place(document, _name(edit, "name"))
    document.set(("places", name), _pose(edit.get("at")))
    _mark_place(edit, document)


def _move_place(edit: Edit, document: YamlText) -> None:
    _set_pose(document, ("places", edit["name"]), _pose(edit.get("at")))


def _rename_place(edit: Edit, document: YamlText) -> None:
    old, new = edit["name"], _new_place(document, _name(edit, "to"))
    document.rename(("places", old), new)
    chargers = document.get("chargers")
    uses: list[Steps] = [("chargers",)] if chargers == old else []
    uses += [("chargers", n) for n, each in _listed(chargers) if each == old]
    uses += _uses(document, "robots", ("at", "home", "charger"), old)
    document.replace([*uses, *_uses(document, "tasks", ("at",), old)], new)


def _mark_place(edit: Edit, document: YamlText) -> None:
    """As a charger, or as none."""
    name, chargers = edit["name"], document.get("chargers")
    if isinstance(chargers, str) and (edit.get("charger") or chargers == name):
        document.set(("chargers",), chargers := [chargers])
    found = [n for n, each in _listed(chargers) if each == name]
    if edit.get("charger") and not found:
        if chargers is None:
            document.set(("chargers",), [name])
        else:
            document.set(("chargers", len(chargers)), name)
    for index in () if edit.get("charger") else reversed(found):
        document.remove("chargers", index)


def _remove_place(edit: Edit, document: YamlText) -> None:
    _mark_place({"name": edit["name"]}, document)
    document.remove("places", edit["name"])


def _add_robot(edit: Edit, document: YamlText) -> None:
    values = {key: value for key, value in _robot_values(edit).items() if value is not None}
    _refuse_taken(document, _name(values, "id"))
    battery = {key: values.pop(key) for key in _BATTERY_KEYS if key in values}
    robot = values | ({"battery": battery} if battery else {})
    document.set(("robots", len(document.get("robots") or ())), robot)


def _change_robot(edit: Edit, document: YamlText) -> None:
    name, values = _name(edit, "name"), _robot_values(edit)
    robot = ("robots", _robot_index(document, name))
    if values.get("id", name) != name:
        _refuse_taken(document, _name(values, "id"))
        document.replace(_uses(document, "tasks", ("robot",), name), values["id"])
    for key, value in values.items():
        steps: Steps = (*robot, "battery", key) if key in _BATTERY_KEYS else (*robot, key)
        if value is None:
            document.remove(*steps)
        elif key in ("at", "home") and not isinstance(value, str):
            _set_pose(document, steps, _pose(value))
        else:
            document.set(steps, value)
    if document.get(*robot, "battery") is None:
        document.remove(*robot, "battery")


def _remove_robot(edit: Edit, document: YamlText) -> None:
    document.remove("robots", _robot_index(document, _name(edit, "name")))


def _set_start(edit: Edit, document: YamlText) -> None:
    if edit.get("to"):
        document.set(("start",), _name(edit, "to"))
    else:
        document.remove("start")


_EDITS: dict[str, Callable[[Edit, YamlText], None]] = {
    "add_place": _add_place,
    "move_place": _move_place,
    "rename_place": _rename_place,
    "mark_place": _mark_place,
    "remove_place": _remove_place,
    "add_robot": _add_robot,
    "change_robot": _change_robot,
    "remove_robot": _remove_robot,
    "set_start": _set_start,
}


def _name_charger(document: YamlText, mission: Mission, name: str) -> None:
    """A charger that is given by its coordinates becomes a place like the others."""
    chargers = document.get("chargers")
    if name in mission.chargers and not document.has("places", name):
        if not isinstance(chargers, list) or len(chargers) != len(mission.chargers):
            raise InputError('mend "chargers" in a text editor first.')
        document.set(("places", name), [n for n in mission.places[name] if n is not None])
        document.set(("chargers", mission.chargers.index(name)), name)


def _set_pose(document: YamlText, steps: Steps, pose: list[float]) -> None:
    """Number by number, so that the comments among them and a yaw in degrees stay."""
    old = document.get(*steps)
    if not isinstance(old, list | dict) or len(old) < 2:
        return document.set(steps, pose)
    parts: Steps = ("x", "y", "yaw") if isinstance(old, dict) else (0, 1, 2)
    for part, number in zip(parts, pose, strict=False):
        if not _is_same(document.get(*steps, part), number):
            document.set((*steps, part), number)
    if len(pose) == 2:
        document.remove(*steps, parts[2])


def _is_same(typed: object, number: float) -> bool:
    text = str(typed).removesuffix("deg").removesuffix("°")
    try:
        old = float(text) if text == typed else math.radians(float(text))
    except ValueError:
        return False
    return math.isclose(old, number, abs_tol=1e-9)


def _listed(value: object) -> Iterator[tuple[int, Any]]:
    return enumerate(value if isinstance(value, list) else ())


def _uses(document: YamlText, section: str, keys: tuple[str, ...], name: str) -> list[Steps]:
    return [
        (section, index, key)
        for index, entry in _listed(document.get(section))
        for key in keys
        if isinstance(entry, dict) and entry.get(key) == name
    ]


def _robot_index(document: YamlText, name: str) -> str | int:
    for steps in _uses(document, "robots", ("id",), name):
        return steps[1]
    raise InputError(f"there is no robot {quote(name)}.")


def _refuse_taken(document: YamlText, name: str) -> None:
    if _uses(document, "robots", ("id",), name):
        raise InputError(f"there is a robot {quote(name)} already. Choose another name.")


def _new_place(document: YamlText, name: str) -> str:
    if document.has("places", name) or name == "<<":
        raise InputError(f"the name {quote(name)} is taken. Choose another.")
    return name


def _name(values: Edit, key: str) -> str:
    if complaint := name_complaint(values.get(key)):
        raise InputError(f"the name {complaint}")
    return str(values[key])


def _pose(value: object) -> list[float]:
    if not (isinstance(value, list) and len(value) in (2, 3) and all(map(_is_number, value))):
        raise InputError(f"{quote(value)} is no place. It needs x and y, and perhaps a yaw.")
    return value


def _robot_values(edit: Edit) -> dict[str, Any]:
    """None removes a key."""
    values, known = edit.get("values"), (*_ROBOT_KEYS, *_BATTERY_KEYS)
    if not isinstance(values, dict):
        raise InputError('the edit needs "values".')
    for key, value in values.items():
        if key not in known:
            raise InputError(f"a robot has no key {quote(key)}. {suggest(key, known)}")
        parts = value if isinstance(value, list) and len(value) <= _MOST_VALUES else [value]
        if value is not None and any(name_complaint(p) and not _is_number(p) for p in parts):
            raise InputError(f"{key} cannot be {quote(value)}.")
    return values


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and value is not True and abs(value) <= limits.METRES

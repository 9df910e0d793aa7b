"""The changes that the page may ask for. None of them names a file."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from gavel.console.editor import table_names
from gavel.console.editor.poses import set_changed, set_pose, written
from gavel.console.editor.yaml_text import Steps, YamlText
from gavel.errors import InputError
from gavel.mission import Mission, limits
from gavel.mission.files.orders import PICKUP_SUFFIX
from gavel.mission.files.tables.archives import WORKBOOK_SUFFIXES
from gavel.mission.keys import BUILDING
from gavel.mission.rules import name_complaint
from gavel.mission.wording import quote, suggest

Edit = Mapping[str, Any]

TASK_KEYS = ("after", "starts_with", "min_gap", "max_gap")
_BATTERY_KEYS = ("lasts", "charges_in")
_ROBOT_KEYS = ("id", "at", "home", "speed", "radius", "capacity", "capabilities", *_BATTERY_KEYS)
_OF_THE_MISSION = {
    "set_start": "start",
    "attach": "tasks",
    "set_sheet": "tasks",
    "skip_column": "columns",
}
_MOST_VALUES = 100


class Change(NamedTuple):
    """What an edit does to which "place", "robot", "task", "zone" and so on, or to the "mission".

    `action` is "add", "remove", "rename" to the name in `key`, or "set" the value under `key`.
    """

    kind: str
    name: str
    action: str
    key: str = ""


def checked(asked: Edit, mission: Callable[[], Mission]) -> Edit:
    """An edit that a page has asked for. A nudge becomes a move from where the thing is now."""
    kind, known = asked.get("edit"), (*_EDITS, "nudge")
    if not isinstance(kind, str) or kind not in known:
        raise InputError(f"{quote(kind)} is no edit. {suggest(str(kind), known)}")
    if kind != "nudge":
        return asked
    name, by, is_place = _name(asked, "name"), _pose(asked.get("by")), asked.get("kind") == "place"
    poses = mission().places if is_place else {robot.id: robot.at for robot in mission().robots}
    if name not in poses:
        raise InputError(f"there is no {quote(name)}.")
    x, y, *yaw = (number for number in poses[name] if number is not None)
    at = [round(x + by[0], 6), round(y + by[1], 6), *yaw]
    move = {"edit": "move_place", "at": at} if is_place else {"edit": "move_robot", "at": at}
    return {**move, "name": name, "is_nudge": True}


def renaming(edit: Edit) -> tuple[str, str] | None:
    """The kind and the old name of the place or the robot that an edit renames."""
    if edit["edit"] == "rename_place":
        return "place", _name(edit, "name")
    is_renamed = edit["edit"] == "change_robot" and "id" in _values(edit, _ROBOT_KEYS)
    return ("robot", _name(edit, "name")) if is_renamed else None


def continues(edit: Edit, earlier: Edit) -> bool:
    """Whether both are nudges of one thing."""
    return all("is_nudge" in each for each in (edit, earlier)) and change_of(edit) == change_of(
        earlier
    )


def apply(edit: Edit, document: YamlText, mission: Callable[[], Mission]) -> None:
    """`mission` gives what the document says before. It raises InputError."""
    kind = edit["edit"]
    if (
        kind.endswith("_place")
        and kind != "add_place"
        and not document.has("places", _name(edit, "name"))
    ):
        _name_charger(document, mission(), edit["name"])
    (_EDITS | _OWN_EDITS)[kind](edit, document)


def parts(edit: Edit) -> list[Edit]:
    """The edit as several, each of which changes one value. A new name comes last."""
    if not edit["edit"].startswith("change_"):
        return [edit]
    values = sorted(edit["values"].items(), key=lambda each: each[0] == "id")
    return [{**edit, "values": {key: value}} for key, value in values]


def change_of(edit: Edit) -> Change:
    """Of one of the `parts` of an edit that has been made."""
    verb, _, kind = edit["edit"].partition("_")
    if edit["edit"] in _OF_THE_MISSION:
        return Change("mission", "", "set", _OF_THE_MISSION[edit["edit"]])
    if verb == "restore":
        return Change(edit["kind"], edit["name"], "add")
    if verb in ("add", "remove"):
        return Change(kind, str(edit["name"] if "name" in edit else edit["values"]["id"]), verb)
    if verb == "change":
        [(key, value)] = edit["values"].items()
        return Change(
            kind, edit["name"], *(("rename", str(value)) if key == "id" else ("set", key))
        )
    if verb == "rename":
        return Change(kind, edit["name"], verb, edit["to"])
    return Change(kind, edit["name"], "set", "at" if verb == "move" else "charger")


def renamed(edit: Edit, name: str, *, to: str = "") -> Edit:
    """The edit for a thing of another `name`. With `to`, a renaming gives that name instead."""
    if "values" in edit and (to or edit["edit"].startswith("add_")):
        return {**edit, "name": name, "values": {**edit["values"], "id": to or name}}
    return {**edit, "name": name, **({"to": to} if to else {})}


def things(document: YamlText, kind: str) -> dict[str, dict[str, Any]]:
    """Each thing of a `Change`'s kind by its name, with its values as they are typed."""
    if kind == "mission":
        return {"": {key: document.get(key) for key in _OF_THE_MISSION.values()}}
    if kind == "place":
        places, chargers = document.resolved("places"), document.get("chargers")
        marked = chargers if isinstance(chargers, list) else [chargers]
        named = places.items() if isinstance(places, dict) else ()
        return {name: {"at": at, "charger": name in marked} for name, at in named}
    found = {}
    for index, _ in _listed(document.get(f"{kind}s")):
        if isinstance(entry := document.resolved(f"{kind}s", index), dict):
            battery = entry.pop("battery") if isinstance(entry.get("battery"), dict) else {}
            name = str(entry.pop("id", ""))
            found[name] = entry | battery
    return found


def check_sheet(table: str, sheet: str) -> None:
    is_bad = name_complaint(sheet) or any(sign in sheet for sign in "/\\")
    if sheet and (is_bad or not table.lower().endswith(tuple(WORKBOOK_SUFFIXES))):
        raise InputError(f"{quote(table)} has no sheet {quote(sheet)}.")


def _add_place(edit: Edit, document: YamlText) -> None:
    name = _new_place(document, _name(edit, "name"))
    document.set(("places", name), written(document, _pose(edit.get("at"))))
    _mark_place(edit, document)


def _move_place(edit: Edit, document: YamlText) -> None:
    set_pose(document, ("places", edit["name"]), _pose(edit.get("at")))


def _rename_place(edit: Edit, document: YamlText) -> None:
    old, new = edit["name"], _new_place(document, _name(edit, "to"))
    document.rename(("places", old), new)
    chargers = document.get("chargers")
    uses: list[Steps] = [("chargers",)] if chargers == old else []
    uses += [("chargers", n) for n, each in _listed(chargers) if each == old]
    uses += _uses(document, "robots", ("at", "home", "charger"), old)
    document.replace([*uses, *_uses(document, "tasks", table_names.KEYS["place"], old)], new)
    table_names.read_as(document, edit.get("titles", ()), old, new)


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
    values = {key: value for key, value in _values(edit, _ROBOT_KEYS).items() if value is not None}
    _refuse_taken(document, _name(values, "id"))
    poses = (key for key in ("at", "home") if isinstance(values.get(key), list))
    values |= {key: written(document, _pose(values[key])) for key in poses}
    battery = {key: values.pop(key) for key in _BATTERY_KEYS if key in values}
    robot = values | ({"battery": battery} if battery else {})
    document.set(("robots", len(document.get("robots") or ())), robot)


def _change_robot(edit: Edit, document: YamlText) -> None:
    name, values = _name(edit, "name"), _values(edit, _ROBOT_KEYS)
    robot = ("robots", _index(document, "robot", name))
    inherited = document.resolved(*robot).get("battery")
    if (
        values.keys() & _BATTERY_KEYS
        and inherited
        and not isinstance(document.get(*robot, "battery"), dict)
    ):
        document.set((*robot, "battery"), inherited)  # A battery of its own replaces all of that.
    if values.get("id", name) != name:
        _refuse_taken(document, _name(values, "id"))
        document.replace(_uses(document, "tasks", ("robot",), name), values["id"])
        table_names.read_as(document, edit.get("titles", ()), name, values["id"])
    for key, value in values.items():
        steps: Steps = (*robot, "battery", key) if key in _BATTERY_KEYS else (*robot, key)
        if value is None:
            document.remove(*steps)
        elif key in ("at", "home") and not isinstance(value, str):
            set_pose(document, steps, _pose(value))
        else:
            document.set(steps, value)
    if document.get(*robot, "battery") is None:
        document.remove(*robot, "battery")


def _move_robot(edit: Edit, document: YamlText) -> None:
    """A home that has the same coordinates comes along. One that names a place stays there."""
    entry = document.get("robots", _index(document, "robot", _name(edit, "name")))
    is_at_home = entry.get("home") == entry.get("at") and isinstance(entry.get("at"), list | dict)
    values = dict.fromkeys(("at", "home") if is_at_home else ("at",), edit.get("at") or [])
    _change_robot({"name": edit["name"], "values": values}, document)


def _remove_robot(edit: Edit, document: YamlText) -> None:
    document.remove("robots", _index(document, "robot", _name(edit, "name")))


def _add_part(edit: Edit, document: YamlText) -> None:
    """A zone, a door or a lift."""
    kind, values = _part_values(edit)
    _refuse_taken_by_part(document, _name(values, "id"))
    entry = {key: value for key, value in values.items() if value is not None}
    document.set((f"{kind}s", len(document.get(f"{kind}s") or ())), entry)


def _change_part(edit: Edit, document: YamlText) -> None:
    (kind, values), name = _part_values(edit), _name(edit, "name")
    part = (f"{kind}s", _index(document, kind, name))
    if values.get("id", name) != name:
        _refuse_taken_by_part(document, _name(values, "id"))
    for key, value in values.items():
        if value is None:
            document.remove(*part, key)
        else:
            set_changed(document, (*part, key), value)


def _remove_part(edit: Edit, document: YamlText) -> None:
    kind = edit["edit"].partition("_")[2]
    document.remove(f"{kind}s", _index(document, kind, _name(edit, "name")))


def _move_task(edit: Edit, document: YamlText) -> None:
    """An order's pickup is at its `from`, and its delivery at its `to`."""
    name = _name(edit, "name")
    is_pickup = not _uses(document, "tasks", ("id",), name)
    listed = name.removesuffix(PICKUP_SUFFIX) if is_pickup else name
    task = ("tasks", _index(document, "task", listed))
    key = "from" if is_pickup else "to" if document.get(*task, "to") else "at"
    set_pose(document, (*task, key), _pose(edit.get("at")))


def _change_task(edit: Edit, document: YamlText) -> None:
    task = ("tasks", _index(document, "task", _name(edit, "name")))
    for key, value in _values(edit, TASK_KEYS).items():
        if value is None:
            document.remove(*task, key)
        else:
            document.set((*task, key), value)


def _set_sheet(edit: Edit, document: YamlText) -> None:
    table, sheet = str(document.get("tasks")).partition("#")[0], str(edit.get("to") or "")
    check_sheet(table, sheet or "of tasks")
    document.set(("tasks",), f"{table}#{sheet}" if sheet else table)


def _skip_column(edit: Edit, document: YamlText) -> None:
    document.set(("columns", _name(edit, "title")), "skip")


def _attach(edit: Edit, document: YamlText) -> None:
    document.set(("tasks",), edit["to"])


def _restore(edit: Edit, document: YamlText) -> None:
    """Put back one of the `things`."""
    name, values = edit["name"], dict(edit["values"])
    if edit["kind"] == "place":
        document.set(("places", name), values["at"])
        return _mark_place({"name": name, "charger": values["charger"]}, document)
    battery = {key: values.pop(key) for key in (*_BATTERY_KEYS, "level") if key in values}
    section, entry = f"{edit['kind']}s", {"id": name, **values}
    entry |= {"battery": battery} if battery else {}
    document.set((section, len(document.get(section) or ())), entry)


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
    "move_robot": _move_robot,
    "remove_robot": _remove_robot,
    **{f"add_{kind}": _add_part for kind in BUILDING},
    **{f"change_{kind}": _change_part for kind in BUILDING},
    **{f"remove_{kind}": _remove_part for kind in BUILDING},
    "move_task": _move_task,
    "change_task": _change_task,
    "set_start": _set_start,
    "set_sheet": _set_sheet,
    "skip_column": _skip_column,
}
_OWN_EDITS = {"attach": _attach, "restore": _restore}
"""No page may ask for these, as they take any value."""


def _name_charger(document: YamlText, mission: Mission, name: str) -> None:
    """A charger that is given by its coordinates becomes a place like the others."""
    chargers = document.get("chargers")
    if name not in mission.chargers:
        raise InputError(f"there is no place {quote(name)}.")
    if not isinstance(chargers, list) or len(chargers) != len(mission.chargers):
        raise InputError('mend "chargers" in a text editor first.')
    document.set(
        ("places", name), written(document, [n for n in mission.places[name] if n is not None])
    )
    document.set(("chargers", mission.chargers.index(name)), name)


def _listed(value: object) -> Iterator[tuple[int, Any]]:
    return enumerate(value if isinstance(value, list) else ())


def _uses(document: YamlText, section: str, keys: tuple[str, ...], name: str) -> list[Steps]:
    return [
        (section, index, key)
        for index, entry in _listed(document.get(section))
        for key in keys
        if isinstance(entry, dict) and entry.get(key) == name
    ]


def _index(document: YamlText, kind: str, name: str) -> str | int:
    for steps in _uses(document, f"{kind}s", ("id",), name):
        return steps[1]
    raise InputError(f"there is no {kind} {quote(name)}.")


def _refuse_taken(document: YamlText, name: str) -> None:
    if _uses(document, "robots", ("id",), name):
        raise InputError(f"there is a robot {quote(name)} already. Choose another name.")


def _refuse_taken_by_part(document: YamlText, name: str) -> None:
    for kind in BUILDING:
        if _uses(document, f"{kind}s", ("id",), name):
            raise InputError(f"there is a {kind} {quote(name)} already. Choose another name.")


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


def _values(edit: Edit, known: tuple[str, ...]) -> dict[str, Any]:
    """A robot's or a task's. None removes a key."""
    values = edit.get("values")
    if not isinstance(values, dict):
        raise InputError('the edit needs "values".')
    for key, value in values.items():
        if key not in known:
            raise InputError(f"{quote(key)} cannot be edited here. {suggest(key, known)}")
        parts = value if isinstance(value, list) and len(value) <= _MOST_VALUES else [value]
        if value is not None and any(name_complaint(p) and not _is_number(p) for p in parts):
            raise InputError(f"{key} cannot be {quote(value)}.")
    return values


def _part_values(edit: Edit) -> tuple[str, dict[str, Any]]:
    """Its kind, and its values as a mission has them. None removes a key."""
    kind, values = edit["edit"].partition("_")[2], edit.get("values")
    if not isinstance(values, dict):
        raise InputError('the edit needs "values".')
    for key, value in values.items():
        if key not in (known := (*BUILDING[kind], "floor")):
            raise InputError(f"a {kind} has no key {quote(key)}. {suggest(key, known)}")
        if value is not None and not _is_plain(value, depth=2):
            raise InputError(f"{key} cannot be {quote(value)}.")
    return kind, values


def _is_plain(value: object, depth: int) -> bool:
    """Whether it is a name, a number or true, or short lists and mappings of those."""
    if not isinstance(value, list | dict):
        return value is True or _is_number(value) or not name_complaint(value)
    entries = [*value, *value.values()] if isinstance(value, dict) else value
    is_short = depth > 0 and len(value) <= limits.CORNERS
    return is_short and all(_is_plain(entry, depth - 1) for entry in entries)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and value is not True and abs(value) <= limits.METRES

"""Keeps a table's tasks with a place or a robot that is renamed, and leaves the table as it is.

The mission's `columns` then says that the old name stands for the new one.
"""

from collections.abc import Iterable
from typing import Any

from gavel.console.editor.yaml_text import YamlText
from gavel.errors import InputError
from gavel.mission.files.key_names import letters
from gavel.mission.files.reading import Draft
from gavel.mission.wording import quote

KEYS = {"place": ("at", "from", "to"), "robot": ("robot",)}
"""The keys by which a task names each kind of thing."""


def titles_naming(read: Draft, kind: str, name: str) -> list[str]:
    """The titles of the table's columns for that kind of thing, if a task uses this one."""
    mission = read.mission
    if kind == "place":
        names = list(mission.places)
        is_used = any(task.at == mission.places.get(name) for task in mission.tasks)
    else:
        names = [robot.id for robot in mission.robots]
        is_used = any(task.robot == name for task in mission.tasks)
    titles = [column.title for column in read.columns if is_used and column.key in KEYS[kind]]
    if titles and (twins := [n for n in names if n != name and n.casefold() == name.casefold()]):
        raise InputError(
            f"the table would take {quote(name)} for {quote(twins[0])}. Rename it there first."
        )
    return titles


def read_as(document: YamlText, titles: Iterable[str], old: str, new: str) -> None:
    """Under these titles, whatever was read as `old` is read as `new`."""
    for title in titles:
        columns = document.get("columns")
        given = columns if isinstance(columns, dict) else {}
        key = next((each for each in given if _is_same(each, title)), title)
        typed = given.get(key) or {}
        entry: dict[str, Any] = typed if isinstance(typed, dict) else {"as": typed}
        before = entry.get("values") or {}
        listed = {cell.casefold() for cell in before}
        values = before | ({} if old.casefold() in listed else {old: old})
        values = {
            cell: new if value == old else value
            for cell, value in values.items()
            if (cell, value) != (new, old)
        }
        if not before:
            document.set(("columns", key), {**entry, "values": values})
            continue
        for cell in values:
            if values[cell] != before.get(cell):
                document.set(("columns", key, "values", cell), values[cell])
        for cell in before.keys() - values.keys():
            document.remove("columns", key, "values", cell)


def _is_same(title: str, other: str) -> bool:
    return (letters(title) or title) == (letters(other) or other)

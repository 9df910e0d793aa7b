"""Redoes a user's edits on a mission that someone else has changed meanwhile.

Edits follow a place or a robot through either side's renaming, and a name that both sides have
given is made unique. Only a value that both have changed, or a thing that one has changed and the
other removed, is a clash, and the user chooses which side to keep.
"""

import itertools
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from gavel.console.editor import edits
from gavel.console.editor.edits import Change, Edit
from gavel.console.editor.yaml_text import YamlText
from gavel.errors import InputError
from gavel.mission.keys import BUILDING
from gavel.mission.wording import quote

Values = dict[str, Any]
Apply = Callable[[Edit, str], str]
"""Gives a mission's text after an edit, or raises InputError."""

_PLACE_KEYS = ("at", "home")
_WORDS = {"at": "position", "tasks": "table", "lasts": "battery", "charges_in": "charging time"}


class Step(NamedTuple):
    """An edit, and the text that it was made on."""

    edit: Edit
    made_on: str


class Merge:
    """`text` is `theirs` with the `steps` redone. Where they clash, it `keeps_mine` or theirs.

    `notes` tell what the user should know of it, and `clashes` what there was to choose.
    """

    def __init__(
        self, steps: Iterable[Step], theirs: str, apply: Apply, *, keeps_mine: bool
    ) -> None:
        self.text, self._apply, self._keeps_mine = theirs, apply, keeps_mine
        self.steps: list[Step] = []
        self.clashes: dict[str, None] = {}
        self.notes: list[str] = []
        self._names: dict[tuple[str, str], str | None] = {}  # Mine, as they are in `text`.
        self._renamed_by_them: set[tuple[str, str]] = set()
        for number, (edit, made_on) in enumerate(steps):
            if not number:
                self._find_their_renamings(YamlText(made_on))
            try:
                for part in edits.parts(edit):
                    self._redo(part, YamlText(made_on))
            except InputError as error:
                self.clashes[f"An edit of yours cannot be redone: {error}"] = None

    def _find_their_renamings(self, base: YamlText) -> None:
        """A thing has gone, and one with the same values has come."""
        theirs = YamlText(self.text)
        for kind in ("place", "robot", *BUILDING):
            old, new = edits.things(base, kind), edits.things(theirs, kind)
            for name in (name for name in old if name not in new):
                values = self._translated(old[name])
                alike = (each for each in new if each not in old and new[each] == values)
                if found := next(
                    (n for n in alike if (kind, n) not in self._renamed_by_them), None
                ):
                    self._names[kind, name] = found
                    self._renamed_by_them.add((kind, found))

    def _redo(self, edit: Edit, made_on: YamlText) -> None:
        change = edits.change_of(edit)
        thing = change.kind, change.name
        if "values" in edit:
            edit = {**edit, "values": self._translated(edit["values"])}
        if change.action == "add":
            self._names[thing] = name = self._free_name(*thing)
            self._do(edits.renamed(edit, name))
            return
        seen = edits.things(made_on, change.kind).get(change.name)
        seen = None if seen is None else self._translated(seen)
        target = self._names[thing] = self._target(change, seen)
        if change.action == "rename":
            del self._names[thing]
            self._names[change.kind, change.key] = target and self._rename(edit, change, target)
        elif target is not None:
            edit = edits.renamed(edit, target)
            clash = self._clash(edit, change, seen, target)
            if not clash or self._is_mine_kept(clash):
                self._do(edit)

    def _target(self, change: Change, seen: Values | None) -> str | None:
        """What the thing is called in `text`, or None if it has gone and stays so."""
        target = self._names.get((change.kind, change.name), change.name)
        if target is None or seen is None or target in self._things(change.kind):
            return target
        clash = f"You changed {_the(change)}, which was removed elsewhere."
        if change.action == "remove" or not self._is_mine_kept(clash):
            return None
        self._do({"edit": "restore", "kind": change.kind, "name": target, "values": _numeric(seen)})
        return target

    def _clash(self, edit: Edit, change: Change, seen: Values | None, target: str) -> str:
        """In words, if removing the thing or setting its value would undo a change of theirs."""
        if seen is None:
            return ""
        found = self._things(change.kind)[target]
        if change.action == "remove":
            is_changed = seen != found or (change.kind, target) in self._renamed_by_them
            return f"You removed {_the(change)}, which was changed elsewhere." * is_changed
        after = edits.things(YamlText(self._apply(edit, self.text)), change.kind)[target]
        if (theirs := found.get(change.key)) in (seen.get(change.key), after.get(change.key)):
            return ""
        key = _WORDS.get(change.key, change.key)
        return f"The {key} of {_the(change)} was changed elsewhere, to {_show(theirs)}."

    def _rename(self, edit: Edit, change: Change, target: str) -> str:
        """Returns the name that the thing has afterwards."""
        if change.key == target:
            return target
        if (change.kind, target) in self._renamed_by_them:
            if not self._is_mine_kept(f"Elsewhere, {_the(change)} was renamed {quote(target)}."):
                return target
            self._renamed_by_them.remove((change.kind, target))
        name = self._free_name(change.kind, change.key)
        self._do(edits.renamed(edit, target, to=name))
        return name

    def _do(self, edit: Edit) -> None:
        made_on, self.text = self.text, self._apply(edit, self.text)
        self.steps.append(Step(edit, made_on))

    def _is_mine_kept(self, clash: str) -> bool:
        self.clashes[clash] = None
        return self._keeps_mine

    def _things(self, kind: str) -> dict[str, Values]:
        return edits.things(YamlText(self.text), kind)

    def _free_name(self, kind: str, name: str) -> str:
        taken = self._things(kind)
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        if (free := next(each for each in names if each not in taken)) != name:
            self.notes.append(f"There is another {quote(name)} now, so yours is {quote(free)}.")
        return free

    def _translated(self, values: Values) -> Values:
        """With the places that they name as those are called in `text`."""
        return values | {
            key: self._names.get(("place", value)) or value
            for key, value in values.items()
            if key in _PLACE_KEYS and isinstance(value, str)
        }


def _the(change: Change) -> str:
    return f"the {change.kind} {quote(change.name)}" if change.name else f"the {change.kind}"


def _numeric(value: Any) -> Any:
    """With numbers where text reads the same as one, so that they are written without quotes."""
    if isinstance(value, dict):
        return {key: _numeric(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_numeric, value))
    with suppress(TypeError, ValueError):
        if isinstance(number := json.loads(value), int | float) and json.dumps(number) == value:
            return number
    return value


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return ", ".join(map(_show, value.values() if isinstance(value, dict) else value))
    return {None: "none", True: "yes", False: "no"}.get(value, value)

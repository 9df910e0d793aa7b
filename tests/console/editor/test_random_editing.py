"""Random edits, undos, saves and changes made elsewhere lose no edit, and touch no other line.

The model knows each thing by a number that no edit changes: a place's y, and a robot's capacity.
"""

import copy
import itertools
import random
import re

import pytest

from gavel.console.editor.draft import ChangedElsewhere, MissionDraft

NAMES = ["one", "two", "three", "four"]  # So few that both sides often choose the same.
KEYS = {"place": ["x"], "robot": ["speed", "radius"]}


def line_of(number, thing):
    if thing["kind"] == "place":
        return f"  {thing['name']}:   [{thing['x']}, {number}]  # Place {number}."
    values = ", ".join(f"{key}: {thing[key]}" for key in KEYS["robot"])
    return f"  - {{id: {thing['name']}, at: [0,0], capacity: {number}, {values}}}"


def model_of(mission):
    places = {
        round(at.y): {"kind": "place", "name": name, "x": at.x}
        for name, at in mission.places.items()
    }
    return places | {
        r.capacity: {"kind": "robot", "name": r.id, "speed": r.speed, "radius": r.radius}
        for r in mission.robots
    }


def merged(base, mine, theirs, keeps_mine):
    """Each value as the side has it that changed it, and where both did, as the kept one has."""
    kept, other = (mine, theirs) if keeps_mine else (theirs, mine)

    def pick(old, first, second):
        return second if first == old else first

    result = {}
    for number in base.keys() | mine.keys() | theirs.keys():
        sides = [side.get(number) for side in (base, kept, other)]
        if all(sides):
            result[number] = {key: pick(*(side[key] for side in sides)) for key in sides[0]}
        elif thing := pick(*sides):
            result[number] = thing
    return result


class Session:
    def __init__(self, folder, seed):
        self.dice, self.numbers, self.file = (
            random.Random(seed),
            itertools.count(1),
            folder / "m.yaml",
        )
        self.disk = {}
        for kind in ("place", "place", "robot", "robot"):
            number = next(self.numbers)
            self.disk[number] = self.new_thing(kind, f"first{number}")
        lines = ["# Mine.", "version: 2"]
        for kind in KEYS:
            lines += [
                f"{kind}s:",
                *(line_of(n, t) for n, t in self.disk.items() if t["kind"] == kind),
            ]
        self.file.write_bytes("".join(map(self.ended, [*lines, "# The end."])).encode())
        self.draft = MissionDraft(self.file, folder)
        self.history = [(copy.deepcopy(self.disk), copy.deepcopy(self.disk))]  # Base, and mine.

    def ended(self, line):
        return line + self.dice.choice(["\n", "\r\n"])

    def new_thing(self, kind, name):
        return {"kind": kind, "name": name} | {key: next(self.numbers) / 100 for key in KEYS[kind]}

    def change(self, things, may_touch, taken, may_remove=bool):
        """Makes a random change to the model, and returns the thing's number, before and after."""
        number = self.dice.choice([None, *filter(may_touch, things)])
        before, action = things.get(number), self.dice.choice(["rename", "remove", "set", "set"])
        kind = before["kind"] if before else self.dice.choice(list(KEYS))
        used = {thing["name"] for thing in taken if thing["kind"] == kind}
        name = next((name for name in NAMES if name not in used), f"extra{next(self.numbers)}")
        if before is None:
            number, after = next(self.numbers), self.new_thing(kind, name)
        elif action == "remove" and may_remove(number):
            after = None
        elif action == "rename":
            after = before | {"name": name}
        else:
            after = before | {self.dice.choice(KEYS[kind]): next(self.numbers) / 100}
        things.pop(number, None)
        things |= {number: after} if after else {}
        return number, before, after

    def edit(self):
        base, mine = copy.deepcopy(self.history[-1])
        number, before, after = self.change(
            mine,
            bool,
            [*mine.values(), *base.values()],
            # A merge that gives up a removal keeps my earlier edits, which the model forgets.
            lambda number: base.get(number) in (None, mine[number]),
        )
        kind, name = (before or after)["kind"], (before or after)["name"]
        if after is None:
            edit = {"edit": f"remove_{kind}"}
        elif kind == "robot":
            values = {
                key: after[key] for key in KEYS[kind] if not before or after[key] != before[key]
            }
            values |= {"id": after["name"]} if not before or after["name"] != name else {}
            values |= {} if before else {"at": [0, 0], "capacity": number}
            edit = {"edit": "change_robot" if before else "add_robot", "values": values}
        elif after["name"] != name:
            edit = {"edit": "rename_place", "to": after["name"]}
        else:
            edit = {"edit": "move_place" if before else "add_place", "at": [after["x"], number]}
        self.draft.edit(edit | {"name": name})
        self.history.append((base, mine))

    def undo(self):
        self.draft.undo()
        del self.history[max(1, len(self.history) - 1) :]

    def change_elsewhere(self):
        """Of a thing that is still as the editor read it: renamed and changed, it is another."""
        bases = [base for base, _ in self.history]
        number, before, after = self.change(
            self.disk,
            lambda number: all(base.get(number) == self.disk[number] for base in bases),
            [thing for things in (self.disk, *bases) for thing in things.values()],
        )
        text, new = (
            self.file.read_bytes().decode(),
            self.ended(line_of(number, after)) if after else "",
        )
        if before:
            text = text.replace(self.line_in(text, number), new)
        else:
            text = re.sub(rf"({after['kind']}s:\s*?\n)", lambda found: found[1] + new, text)
        self.file.write_bytes(text.encode())

    def line_in(self, text, number):
        return re.search(rf"(?m)^.*(, {number}\]|capacity: {number}\b).*\n", text)[0]

    def save(self):
        before = self.file.read_bytes().decode()
        try:
            self.draft.save()
        except ChangedElsewhere:
            assert self.file.read_bytes().decode() == before
            return self.merge()
        mine, after = self.history[-1][1], self.file.read_bytes().decode()
        same = [self.line_in(before, n) for n, thing in mine.items() if self.disk.get(n) == thing]
        for line in [*same, *re.findall(r"(?m)^[#v].*\n", before)]:
            assert line in after
        assert model_of(MissionDraft(self.file, self.file.parent).read().mission) == mine
        if not self.draft.can_undo(""):
            self.history = [(copy.deepcopy(mine), copy.deepcopy(mine))]
        self.disk = copy.deepcopy(mine)

    def merge(self):
        keeps_mine = self.dice.random() < 0.5
        expected = copy.deepcopy(merged(*self.history[-1], self.disk, keeps_mine))
        self.draft.reload(keeps_mine)
        for number, thing in model_of(self.draft.read().mission).items():
            if re.fullmatch(rf"{expected[number]['name']}(_\d)+", thing["name"]):
                expected[number]["name"] = thing["name"]  # Both sides gave that name.
        self.history.append((copy.deepcopy(self.disk), expected))


@pytest.mark.parametrize("seed", range(25))
def test_no_edit_is_lost_and_no_other_line_is_changed(tmp_path, seed):
    session = Session(tmp_path, seed)
    steps = [session.edit] * 4 + [session.change_elsewhere] * 2 + [session.undo, session.save]
    for _ in range(30):
        session.dice.choice(steps)()
        assert model_of(session.draft.read().mission) == session.history[-1][1]

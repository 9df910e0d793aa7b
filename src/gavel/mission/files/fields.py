"""Takes typed values out of a document, noting every problem instead of stopping at the first."""

import re
from collections.abc import Callable, Collection, Mapping
from itertools import islice
from typing import Any, TypeVar

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.advice import warn
from gavel.mission.building import FLOOR_SPACING, Building
from gavel.mission.files import values
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.key_names import suggest_key
from gavel.mission.keys import Key
from gavel.mission.model import Pose
from gavel.mission.wording import quote, suggest

_T = TypeVar("_T")

_SUBJECT = re.compile(r'^task ".*?"(?=[: ])')
_MOST_LINES = 10
_ON_A_FLOOR = re.compile(r"([-+.,;\d\[\]()eE ]+) on (.+)")


def sorted_problems(problems: Collection[Problem]) -> list[Problem]:
    """In the order of their lines, file by file, each once."""
    files = list(dict.fromkeys(problem.file for problem in problems))
    return sorted(dict.fromkeys(problems), key=lambda p: (files.index(p.file), p.line or 0))


def with_lines(problem: Problem, lines: Collection[int | None]) -> Problem:
    """A problem that also names the other lines that have its cause."""
    others = list(islice((str(n) for n in lines if n and n != problem.line), _MOST_LINES + 1))
    if not others:
        return problem
    shown = ", ".join(others[:_MOST_LINES]) + " and more" * (len(others) > _MOST_LINES)
    also = f" (Also on line{'s' * (len(others) > 1)} {shown}.)"
    return Problem(problem.message + also, problem.file, problem.line)


class Fields:
    """Reads one document's values.

    Each method takes a node and `what` to call it in a message. It returns None for a value that
    is absent or bad, and notes the bad one in `problems`. Places may name the `floors`.
    """

    def __init__(self, document: Document, *, decimal_mark: str = ".") -> None:
        self.file, self.root, self.syntax = document.file, document.root, document.syntax
        self.decimal_mark = decimal_mark
        self.floors: tuple[str, ...] = ()
        self._causes: dict[object, tuple[Problem, dict[int | None, None]]] = {
            problem: (problem, {}) for problem in document.problems
        }

    @property
    def problems(self) -> list[Problem]:
        return [with_lines(problem, lines) for problem, lines in self._causes.values()]

    def report(self, node: Node, message: str, cause: str = "") -> None:
        """Note a problem. Tasks with one `cause`, or else with one message, have one problem."""
        problem = Problem(message, self.file, node.line)
        _, lines = self._causes.setdefault(cause or _SUBJECT.sub("", message), (problem, {}))
        lines[node.line] = None
        if len(self._causes) >= limits.PROBLEMS:
            last = Problem(f"stopped at the limit of {limits.PROBLEMS:,} problems.", self.file)
            raise InputError([*sorted_problems(self.problems), last])

    def advise(self, node: Node, message: str) -> None:
        warn(Problem(message, self.file, node.line))

    def raise_problems(self) -> None:
        if self._causes:
            raise InputError(sorted_problems(self.problems))

    def mapping(
        self,
        node: Node,
        what: str,
        known: Mapping[str, Key] | Collection[str] | None = None,
        required: Collection[str] = (),
    ) -> dict[str, Node]:
        """A mapping's entries. With `known`, any other key is a problem."""
        if isinstance(known, dict):
            required = [name for name, key in known.items() if key.required]
        if not isinstance(node.value, dict):
            if required or not node.is_null:
                keys = ", ".join(f"{key}: ..." for key in required or ["name"])
                self.report(node, f"{what} must be a mapping, like {{{keys}}}.")
            return {}
        advice = ""
        for key, entry in node.value.items():
            if known is not None and key not in known:
                advice += (suggestion := suggest_key(key, tuple(known)))
                self.report(entry, f"{what} has an unknown key {quote(key)}. {suggestion}")
        for key in required:
            is_given = key in node.value and node.value[key].value not in (None, "")
            if not is_given and f"mean {quote(key)}" not in advice:
                self.report(node, f'{what} has no "{key}". Add it.')
        return node.value

    def items(self, node: Node | None, what: str) -> list[Node]:
        if node is None or node.is_null:
            return []
        if isinstance(node.value, list):
            return node.value
        self.report(node, f'{what} must be a list. Start each entry with "- ".')
        return []

    def version(self, node: Node | None, newest: int = 1) -> int | None:
        """The format that a file states. One that this release cannot know is refused at once."""
        version = self.whole_number(node, "version")
        if node and version is not None and not 1 <= version <= newest:
            message = f"this Gavel reads up to version {newest}, not {version}. Upgrade Gavel."
            raise InputError(Problem(message, self.file, node.line))
        return version

    def text(self, node: Node | None, what: str) -> str | None:
        """Text as typed, even `null`."""
        if node is None or node.value is None or node.value == "":
            return None
        if isinstance(node.value, str):
            return node.value
        self.report(node, f"{what} must be one value, not a list or a mapping.")
        return None

    def parse(self, node: Node | None, what: str, read: Callable[..., _T], *more: Any) -> _T | None:
        """What `read` makes of a value's text and `more`."""
        if node is None or node.is_null or (text := self.text(node, what)) is None:
            return None
        try:
            return read(text, *more)
        except InputError as error:
            self.refuse(node, what, error)
            return None

    def refuse(self, node: Node, what: str, error: InputError) -> None:
        self.report(node, f"{what}: {error}", getattr(error, "cause", ""))

    def number(self, node: Node | None, what: str) -> float | None:
        return self.parse(node, what, values.parse_number, self.decimal_mark)

    def whole_number(self, node: Node | None, what: str) -> int | None:
        return self.parse(node, what, values.parse_whole_number, self.decimal_mark)

    def share(self, node: Node | None, what: str) -> float | None:
        return self.parse(node, what, values.parse_share, self.decimal_mark)

    def truth(self, node: Node | None, what: str) -> bool | None:
        return self.parse(node, what, values.parse_truth)

    def time(self, node: Node | None, what: str) -> float | None:
        return self.parse(node, what, values.parse_time, self.decimal_mark)

    def place(
        self, node: Node | None, what: str, places: Mapping[str, Pose], floor: Node | None = None
    ) -> Pose | None:
        """One of `places` by name, `[x, y]`, `[x, y, yaw]`, or a mapping with those keys.

        Coordinates are those of the mapping's own floor, or else of `floor`, or else of the first.
        As text, they may name their floor too: `12, 3 on first`.
        """
        if node is None or node.value is None or node.value == "":
            return None
        if node is not None and isinstance(node.value, str):
            typed = _ON_A_FLOOR.fullmatch(node.value.strip())
            if typed and typed[0] not in places:
                node, floor = node._replace(value=typed[1]), Node(typed[2], node.line)
        pose = self._pose(node, what, places)
        if pose is None or (isinstance(node.value, str) and node.value.strip() in places):
            return pose
        floor = node.value.get("floor", floor) if isinstance(node.value, dict) else floor
        name = (self.text(floor, f"{what} floor") or "").strip()
        if name and name not in self.floors:
            advice = suggest(name, self.floors, 'Add it to the mission\'s "floors".')
            self.report(floor or node, f"{what} is on {quote(name)}, which is no floor. {advice}")
        elif len(self.floors) > 1 and not abs(pose.x) < FLOOR_SPACING / 2:
            self.report(node, f"{what} is off its floor, where x is under {FLOOR_SPACING / 2:g}.")
        else:
            return Building(self.floors).in_plane(name, pose)
        return None

    def _pose(self, node: Node, what: str, places: Mapping[str, Pose]) -> Pose | None:
        mark = self.decimal_mark
        parts: Any = node.value
        if isinstance(parts, str):
            return self.parse(node._replace(quoted=True), what, values.parse_place, places, mark)
        if isinstance(parts, dict):
            entries = self.mapping(node, what, (*Pose._fields, "floor"))
            parts = [entries.get(key, Node(None, node.line)) for key in Pose._fields]
        elif len(parts) == 3 and (parts[0].tail or parts[1].tail):
            typed = "".join(f"{part.value},{' ' * (part.tail[:1] != ',')}" for part in parts)
            self.parse(Node(typed.rstrip(", "), node.line), what, values.refuse_decimal_comma)
        if len(parts) not in (2, 3) or parts[0].is_null or parts[1].is_null:
            message = f"{what} needs x and y, and perhaps a yaw, like [4.0, 2.5, 1.57]."
            advice = " Write decimals with a point." * any(p.tail[:1] == "," for p in parts)
            self.report(node, message + advice)
            return None
        x, y = (
            self.parse(part, f"{what} {name}", values.parse_measure, values.METRES_IN, mark)
            for part, name in zip(parts, "xy", strict=False)
        )
        yaw = [self.parse(part, f"{what} yaw", values.parse_yaw, mark) for part in parts[2:]]
        return None if x is None or y is None else Pose(x, y, *yaw)

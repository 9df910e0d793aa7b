"""Takes typed values out of a document, noting every problem instead of stopping at the first."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.files import values
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.key_names import suggest_key
from gavel.mission.files.text import warn
from gavel.mission.model import Pose
from gavel.mission.wording import quote

VERSION = 1

_T = TypeVar("_T")

_MOST_WARNINGS = 5
_DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,\d+(?![\d.])")


def sorted_problems(problems: Collection[Problem]) -> list[Problem]:
    """In the order of their lines, file by file, each once."""
    files = list(dict.fromkeys(problem.file for problem in problems))
    return sorted(dict.fromkeys(problems), key=lambda p: (files.index(p.file), p.line or 0))


class Fields:
    """Reads one document's values.

    Each method takes a node and `what` to call it in a message. It returns None for a value that
    is absent or bad, and notes the bad one in `problems`.
    """

    def __init__(self, document: Document, *, decimal_mark: str = ".") -> None:
        self.file = document.file
        self.root = document.root
        self.problems = list(document.problems)
        self._decimal_mark = decimal_mark
        self._warned: Counter[str] = Counter()

    def report(self, node: Node, message: str) -> None:
        self.problems.append(Problem(message, self.file, node.line))
        if len(self.problems) >= limits.PROBLEMS:
            last = Problem(f"stopped at the limit of {limits.PROBLEMS:,} problems.", self.file)
            raise InputError([*sorted_problems(self.problems), last])

    def warn(self, node: Node, message: str, *, kind: str = "") -> None:
        """Say that a value is probably not meant. Of one `kind`, only the first few are named."""
        self._warned[kind or message] += 1
        if (count := self._warned[kind or message]) <= _MOST_WARNINGS:
            more = " Any more of this kind are not listed." * (count == _MOST_WARNINGS)
            warn(Problem(message + more, self.file, node.line))

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(sorted_problems(self.problems))

    def mapping(
        self,
        node: Node,
        what: str,
        known: Collection[str] | None = None,
        required: Collection[str] = (),
    ) -> dict[str, Node]:
        """A mapping's entries. With `known`, any other key is a problem."""
        if not isinstance(node.value, dict):
            if required or not node.is_null:
                keys = ", ".join(f"{key}: ..." for key in required or ["name"])
                self.report(node, f"{what} must be a mapping, like {{{keys}}}.")
            return {}
        advice = ""
        for key, entry in node.value.items():
            if known is not None and key not in known:
                advice += (suggestion := suggest_key(key, known))
                self.report(entry, f"{what} has an unknown key {quote(key)}. {suggestion}")
        for key in required:
            if key in node.value and node.value[key].value not in (None, ""):
                continue
            if f"mean {quote(key)}" not in advice:
                self.report(node, f'{what} has no "{key}". Add it.')
        return node.value

    def items(self, node: Node | None, what: str) -> list[Node]:
        if node is None or node.is_null:
            return []
        if isinstance(node.value, list):
            return node.value
        self.report(node, f'{what} must be a list. Start each entry with "- ".')
        return []

    def version(self, node: Node | None) -> None:
        """Refuse at once a format that this release cannot know."""
        if (version := self.whole_number(node, "version")) not in (None, VERSION) and node:
            message = f"this Gavel reads version {VERSION}, not {version}. Upgrade Gavel."
            raise InputError(Problem(message, self.file, node.line))

    def text(self, node: Node | None, what: str) -> str | None:
        """Text as typed, even `null`."""
        if node is None or node.value is None or node.value == "":
            return None
        if isinstance(node.value, str):
            return node.value
        self.report(node, f"{what} must be one value, not a list or a mapping.")
        return None

    def names(self, node: Node | None, what: str) -> tuple[str, ...]:
        """A list of names, or one name alone."""
        if node is None:
            return ()
        entries = node.value if isinstance(node.value, list) else [node]
        names = (self.text(entry, f"{what}: each name") for entry in entries)
        return tuple(dict.fromkeys(name.strip() for name in names if name is not None))

    def number(self, node: Node | None, what: str) -> float | None:
        return self._parse(node, what, lambda text: values.parse_number(text, self._decimal_mark))

    def whole_number(self, node: Node | None, what: str) -> int | None:
        mark = self._decimal_mark
        return self._parse(node, what, lambda text: values.parse_whole_number(text, mark))

    def priority(self, node: Node | None, what: str) -> int | None:
        return self._parse(node, what, lambda text: values.parse_priority(text, self._decimal_mark))

    def share(self, node: Node | None, what: str) -> float | None:
        """`0.8` or `80%`."""

        def parse(text: str) -> float:
            number = values.parse_number(text.strip().removesuffix("%").strip(), self._decimal_mark)
            return number / 100 if "%" in text else number

        return self._parse(node, what, parse)

    def truth(self, node: Node | None, what: str) -> bool | None:
        return self._parse(node, what, values.parse_truth)

    def time(self, node: Node | None, what: str, *, endless: bool = False) -> float | None:
        """Seconds. With `endless`, infinity is a time too."""
        if endless and node and node.value in ("inf", ".inf", ".Inf", "Inf", "Infinity"):
            return math.inf
        mark = self._decimal_mark
        return self._parse(node, what, lambda text: values.parse_time(text, decimal_mark=mark))

    def place(self, node: Node | None, what: str, places: Mapping[str, Pose]) -> Pose | None:
        """One of `places` by name, `[x, y]`, `[x, y, yaw]`, or a mapping with those keys."""
        if node is None or node.value is None or node.value == "":
            return None
        if isinstance(node.value, str):
            try:
                pose = values.parse_place(node.value, places, decimal_mark=self._decimal_mark)
            except InputError as error:
                self.report(node, f"{what}: {error}")
                return None
            if node.value.strip() not in places:
                self._doubt_pose(node, what, pose, node.value)
            return pose
        parts = node.value
        if isinstance(parts, dict):
            entries = self.mapping(node, what, ("x", "y", "yaw"))
            parts = [entries.get(key, Node(None, node.line)) for key in ("x", "y", "yaw")]
        typed = "".join(f"{',' if part.joined else ', '}{part.value}" for part in parts[:6])[2:]
        if len(parts) not in (2, 3) or parts[0].is_null or parts[1].is_null:
            message = f"{what} needs x and y, and perhaps a yaw, like [4.0, 2.5, 1.57]."
            advice = " Write decimals with a point." * bool(_DECIMAL_COMMA.search(typed))
            self.report(node, message + advice)
            return None
        units = (values.METRES_IN, values.METRES_IN, values.RADIANS_IN)
        x, y, *yaw = map(self._measure, parts, (f"{what} {name}" for name in Pose._fields), units)
        if x is None or y is None:
            return None
        self._doubt_pose(node, what, pose := Pose(x, y, *yaw), typed * isinstance(node.value, list))
        return pose

    def _measure(self, node: Node, what: str, units: Mapping[str, float]) -> float | None:
        mark = self._decimal_mark
        return self._parse(node, what, lambda text: values.parse_measure(text, units, mark))

    def _doubt_pose(self, node: Node, what: str, pose: Pose, typed: str) -> None:
        if pose.yaw is None:
            return
        if typed.count(",") == 2 and typed.count(", ") == 1 and _DECIMAL_COMMA.search(typed):
            message = (
                f"{what} {quote(typed)} is read as x {pose.x:g}, y {pose.y:g} and yaw "
                f"{pose.yaw:g}. If that is a decimal comma, write a point instead."
            )
            self.warn(node, message, kind="comma")
        elif math.tau + 0.01 < abs(pose.yaw) < math.inf:
            message = (
                f"{what} has a yaw of {pose.yaw:g} radians, over a full turn. Is it in degrees? "
                f'Then write "{pose.yaw:g} deg", or head its column "yaw (deg)".'
            )
            self.warn(node, message, kind="yaw")

    def _parse(self, node: Node | None, what: str, parse: Callable[[str], _T]) -> _T | None:
        if node is None or node.is_null or (text := self.text(node, what)) is None:
            return None
        try:
            return parse(text)
        except InputError as error:
            self.report(node, f"{what}: {error}")
            return None

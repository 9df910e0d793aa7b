"""What one task or one robot must satisfy, whatever else is in the mission."""

import math
import re
from collections.abc import Iterator
from numbers import Integral, Real
from typing import SupportsFloat

from gavel.mission import limits
from gavel.mission.faults import AUCTIONEER
from gavel.mission.model import EPSILON, Action, Battery, Pose, Robot, Task
from gavel.mission.wording import quote

ROBOT_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
RESERVED_IDS = (AUCTIONEER, "gavel")
INT32_MAX = 2**31 - 1
SLOWEST_SPEED = 1e-6
SHORTEST_PERIOD = 1.0
SHORTEST_LIFE = 60.0

# Control characters would act on a terminal, and half a surrogate pair cannot travel as UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_NOT_PROSE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_UNSENDABLE = re.compile("[\x00\ud800-\udfff]")

Breach = tuple[str, str]
"""The key at fault, and the message."""


def task_problems(task: Task) -> list[str]:
    """What is wrong with a task in itself. Other tasks and the robots are not consulted."""
    return [message for _, message in task_breaches(task)]


def task_breaches(task: Task) -> Iterator[Breach]:
    for key, complaint in _task_complaints(task):
        if complaint:
            yield key, f"task {quote(task.id)}: {key} {complaint}"


def robot_breaches(robot: Robot) -> Iterator[Breach]:
    for key, complaint in _robot_complaints(robot):
        if complaint:
            yield key, f"robot {quote(robot.id)}: {key} {complaint}"


def name_complaint(name: object) -> str | None:
    """What is wrong with an id or other name, as the end of a sentence."""
    if not isinstance(name, str):
        return f"{quote(name)} must be a string."
    if not name.strip():
        return "is empty. Give it a name."
    if len(name) > limits.NAME_LENGTH:
        return f"is over the limit of {limits.NAME_LENGTH} characters. Shorten it."
    if _UNPRINTABLE.search(name):
        return f"{quote(name)} holds a line break or a control character. Remove it."
    if name != name.strip():
        return f"{quote(name)} starts or ends with a space. Remove it."
    return None


def number_complaint(number: object, least: float, most: float) -> str | None:
    """What is wrong with a number that must lie from `least` to `most`."""
    if isinstance(number, bool) or not isinstance(number, (float, int, Real)):
        return f"{quote(number)} must be a number."
    if number != number:
        return "is NaN. Give it a number."
    if number < least:
        return f"is {_show(number)}. Make it {_show(least)} or more."
    if not number <= most:
        return f"is {_show(number)}, over the limit of {most:,.0f}. Make it smaller."
    return None


def pose_complaint(pose: object) -> str | None:
    if not isinstance(pose, Pose):
        return f"{quote(pose)} must be a Pose."
    for name, number in zip(pose._fields, pose, strict=True):
        if name == "yaw" and number is None:
            continue
        if complaint := number_complaint(number, -limits.METRES, limits.METRES):
            return f"has a bad {name}: it {complaint}"
    return None


def _task_complaints(task: Task) -> Iterator[tuple[str, str | None]]:
    yield "id", name_complaint(task.id)
    yield "at", pose_complaint(task.at)
    yield from _time_complaints(task)
    yield "after", _names_complaint(task.after)
    yield "requires", _names_complaint(task.requires)
    for key, name in (("same_robot_as", task.same_robot_as), ("robot", task.robot)):
        yield key, None if name is None else name_complaint(name)
    if isinstance(task.after, tuple | list) and task.id in task.after:
        yield "after", f"makes a cycle: {quote(task.id)} after {quote(task.id)}. Remove it."
    if task.same_robot_as == task.id:
        yield "same_robot_as", "names the task itself. Name its partner."
    yield "priority", _whole_complaint(task.priority, -INT32_MAX)
    if task.action is not None:
        yield from (("action", complaint) for complaint in _action_complaints(task.action))
    if task.repeatable not in (None, True, False):
        yield "repeatable", "must be true or false."
    if task.charger is not None:
        yield "charger", "is only for the charges that Gavel plans. Remove it."
    yield "notes", _notes_complaint(task.notes)


def _notes_complaint(notes: object) -> str | None:
    if not isinstance(notes, str):
        return f"{quote(notes)} must be a string."
    if len(notes) > limits.NOTES_LENGTH:
        return f"are over the limit of {limits.NOTES_LENGTH:,} characters. Shorten them."
    if found := _NOT_PROSE.search(notes):
        return f"hold the control character {quote(found[0])}. Remove it."
    return None


def _time_complaints(task: Task) -> Iterator[tuple[str, str | None]]:
    """A series may have begun before the mission, and a task may be overdue from the start."""
    past = -limits.SECONDS
    least = dict.fromkeys(("earliest_start", "latest_finish", "until"), past if task.every else 0)
    least |= {"duration": 0, "due": past, "submit_at": least["until"], "every": 0}
    complaints = {
        key: number_complaint(getattr(task, key), bound, limits.SECONDS)
        for key, bound in least.items()
        if key not in ("latest_finish", "due", "until") or getattr(task, key) != math.inf
    }
    yield from complaints.items()
    if any(complaints.values()):
        return
    if task.earliest_start > task.latest_start + EPSILON:
        yield "latest_finish", _window_complaint(task)
    elif task.submit_at and task.submit_at > task.latest_start + EPSILON:
        yield (
            "submit_at",
            f"is past its latest start, {_show(task.latest_start)} s. Make it earlier.",
        )
    if 0 < task.every < SHORTEST_PERIOD:
        yield "every", f"is {_show(task.every)} s. Make it {SHORTEST_PERIOD:g} s or more."
    if task.until < math.inf and not task.every:
        yield "until", 'ends a series, and there is no "every". A deadline is "latest_finish".'
    elif task.until < task.earliest_start - EPSILON:
        yield "until", "is before its window first opens. Make it later, with a date if need be."


def _window_complaint(task: Task) -> str:
    return (
        f"is too early: the window from {_show(task.earliest_start)} s to "
        f"{_show(task.latest_finish)} s is shorter than the duration, {_show(task.duration)} s. "
        f"Make it {_show(task.earliest_start + task.duration)} or more."
    )


def _robot_complaints(robot: Robot) -> Iterator[tuple[str, str | None]]:
    yield "id", name_complaint(robot.id) or _namespace_complaint(robot.id)
    yield "at", pose_complaint(robot.at)
    yield "home", None if robot.home is None else pose_complaint(robot.home)
    if number_complaint(robot.speed, SLOWEST_SPEED, math.inf) and isinstance(robot.speed, Real):
        least = f"at least {SLOWEST_SPEED:g}" if float(robot.speed) > 0 else "above 0"
        yield "speed", f"is {_show(robot.speed)}. Give it in m/s, {least}."
    else:
        yield "speed", number_complaint(robot.speed, SLOWEST_SPEED, limits.METRES)
    yield "radius", number_complaint(robot.radius, 0, limits.METRES)
    yield "capabilities", _names_complaint(robot.capabilities)
    yield "capacity", _whole_complaint(robot.capacity, 0)
    yield "overhead", number_complaint(robot.overhead, 0, limits.SECONDS)
    yield "spread", number_complaint(robot.spread, 0, 10)
    if robot.battery is not None:
        yield "battery", _battery_complaint(robot.battery)


def _battery_complaint(battery: Battery) -> str | None:
    if not isinstance(battery, Battery):
        return f"{quote(battery)} must be a Battery."
    for key, seconds in (("lasts", battery.lasts), ("charges_in", battery.charges_in)):
        if complaint := number_complaint(seconds, 0, limits.SECONDS):
            return f"{key} {complaint}"
        if seconds < SHORTEST_LIFE:
            return f"{key} is {_show(seconds)} s. Give it a unit, like 3h or 90 min."
    if number_complaint(battery.level, 0, 1):
        return f"level is {quote(battery.level)}. Give a share from 0 to 1, like 0.8, or 80%."
    return None


def _namespace_complaint(name: str) -> str | None:
    if name in RESERVED_IDS:
        return "is a name that Gavel uses itself. Choose another."
    if ROBOT_ID.fullmatch(name):
        return None
    mended = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    example = mended if ROBOT_ID.fullmatch(mended) else f"robot_{mended or 1}"
    return (
        "is not a valid ROS namespace. Use letters, digits and underscores, "
        f"with no digit first, like {quote(example)}."
    )


def _action_complaints(action: Action) -> Iterator[str]:
    if not isinstance(action, Action):
        yield f"{quote(action)} must be an Action."
        return
    if complaint := name_complaint(action.name):
        yield f"name {complaint}"
    for name, value in action.parameters.items():
        if complaint := name_complaint(name) or _parameter_complaint(value):
            yield f"parameter {quote(name)} {complaint}"


def _parameter_complaint(value: object) -> str | None:
    entries = value if isinstance(value, tuple | list) else [value]
    for entry in entries:
        if not isinstance(entry, int | float | str):
            return "must be a number, text, true or false, or a list of one of those."
        if isinstance(entry, int) and not -(2**63) <= entry < 2**63:
            return "does not fit in 64 bits. Put it in quotes to send it as text."
        if isinstance(entry, float) and not math.isfinite(entry):
            return "is NaN or infinite. Give it a number, or put it in quotes to send it as text."
        if isinstance(entry, str) and _UNSENDABLE.search(entry):
            return "holds a character that ROS cannot send. Remove it."
    if len({type(entry) for entry in entries}) > 1:
        return "mixes types. Use one type in a list; quotes make text of anything."
    return None


def _names_complaint(names: object) -> str | None:
    if not isinstance(names, tuple | list):
        return f"{quote(names)} must be a tuple of names."
    if complaint := next(filter(None, map(name_complaint, names)), None):
        return complaint
    return "lists a name twice. Keep one." if len(set(names)) < len(names) else None


def _whole_complaint(number: object, least: int) -> str | None:
    if not isinstance(number, (int, Integral)):
        return f"{quote(number)} must be a whole number."
    return number_complaint(number, least, INT32_MAX)


def _show(number: SupportsFloat) -> str:
    try:
        return f"{float(number):.12g}"
    except OverflowError:
        return "too long to show"

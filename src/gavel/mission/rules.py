"""What one task or one robot must satisfy, whatever else is in the mission."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any, SupportsFloat

from gavel.mission import keys, limits
from gavel.mission.faults import AUCTIONEER
from gavel.mission.keys import Key, Kind
from gavel.mission.model import DAYS, EPSILON, Action, Battery, Pose, Robot, Task
from gavel.mission.wording import listing, quote

ROBOT_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
RESERVED_IDS = (AUCTIONEER, "gavel")
SHORTEST_PERIOD = 1.0
SHORTEST_LIFE = 60.0

# Control characters would act on a terminal, and half a surrogate pair cannot travel as UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_NOT_PROSE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_UNSENDABLE = re.compile("[\x00\ud800-\udfff]")

_TIMES = Kind.TIME, Kind.OPENS, Kind.CLOSES
_Field = tuple[str, Key, str, object]

# A series may have begun before the mission.
_OF_SERIES = keys.TASK | {
    name: keys.TASK[name]._replace(least=-limits.SECONDS) for name in keys.MOMENTS
}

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
    if type(number) is float and least <= number <= most:
        return None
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


def value_complaint(key: Key, value: Any) -> str | None:
    """What is wrong with the value of a key, as the end of a sentence."""
    if key.kind in _TIMES:  # Most values are.
        return number_complaint(value, key.least, key.most)
    match key.kind:
        case Kind.NAME:
            return name_complaint(value)
        case Kind.NAMES:
            return _names_complaint(value)
        case Kind.DAYS | Kind.DATES:
            return _names_complaint(value) or _calendar_complaint(key.kind, value)
        case Kind.TEXT:
            return _text_complaint(value, key.most)
        case Kind.TRUTH:
            return None if value in (True, False) else "must be true or false."
        case Kind.PLACE:
            return pose_complaint(value)
        case Kind.ACTION:
            return next(_action_complaints(value), None)
        case Kind.BATTERY:
            return _battery_complaint(value)
        case Kind.WHOLE | Kind.PRIORITY if not isinstance(value, (int, Integral)):
            return f"{quote(value)} must be a whole number."
        case Kind.SHARE if number_complaint(value, 0, 1):
            shown = _show(value) if isinstance(value, Real) else quote(value)
            return f"is {shown}. Give a share from 0 to 1, like 0.8, or 80%."
    return number_complaint(value, key.least, key.most)


def _fields(kind: type, described: Mapping[str, Key]) -> list[_Field]:
    """The keys that are fields of a class, each with its name, its field and that one's default."""
    fields = ((name, key, key.field or name) for name, key in described.items())
    known = {field.name for field in dataclasses.fields(kind)}
    return [(*each, getattr(kind, each[2], NotImplemented)) for each in fields if each[2] in known]


_TASK, _SERIES = _fields(Task, keys.TASK), _fields(Task, _OF_SERIES)
_ROBOT, _BATTERY = _fields(Robot, keys.ROBOT), _fields(Battery, keys.BATTERY)


def _key_complaints(entry: object, fields: list[_Field]) -> dict[str, str]:
    """The complaint about each key of a task, robot or battery. A default needs no check."""
    complaints, values = {}, vars(entry)
    for name, key, field, default in fields:
        value = values[field]
        is_default = value is default or (default == math.inf and value == math.inf)
        if not is_default and (complaint := value_complaint(key, value)):
            complaints[name] = complaint
    return complaints


def _task_complaints(task: Task) -> Iterator[tuple[str, str | None]]:
    complaints = _key_complaints(task, _SERIES if task.every else _TASK)
    yield from complaints.items()
    if complaints.keys().isdisjoint(("duration", "every", *keys.MOMENTS)):
        yield from _time_complaints(task)
    if "after" not in complaints and task.id in task.after:
        yield "after", f"makes a cycle: {quote(task.id)} after {quote(task.id)}. Remove it."
    if task.same_robot_as == task.id:
        yield "same_robot_as", "names the task itself. Name its partner."
    if complaints.keys().isdisjoint(("after", "starts_with", "min_gap", "max_gap")):
        yield from _tie_complaints(task)
    if task.charger is not None:
        yield "charger", "is only for the charges that Gavel plans. Remove it."
    if task.put_off:
        yield "put_off", number_complaint(task.put_off, 0, 86400)


def _time_complaints(task: Task) -> Iterator[tuple[str, str | None]]:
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
    if (task.days or task.except_on) and not task.every:
        yield "days" if task.days else "except", 'is for a series. Add "every", like every: 1d.'


def _tie_complaints(task: Task) -> Iterator[tuple[str, str | None]]:
    gap = "max_gap" if task.max_gap < math.inf else "min_gap" if task.min_gap else None
    if task.starts_with == task.id:
        yield "starts_with", "names the task itself. Name the other task."
    elif task.starts_with in task.after:
        yield "starts_with", f'names {quote(task.starts_with)}, as "after" does. Keep one of them.'
    elif gap and task.starts_with and task.after:
        yield gap, 'could count from "starts_with" or from "after". Give "after" to the other task.'
    elif gap and not (task.starts_with or task.after):
        yield gap, 'counts from another task. Add "after" or "starts_with".'
    elif task.max_gap < task.min_gap:
        yield "max_gap", f"is less than its min_gap, {_show(task.min_gap)} s. Make it that or more."


def _text_complaint(text: object, longest: float) -> str | None:
    if not isinstance(text, str):
        return f"{quote(text)} must be a string."
    if len(text) > longest:
        return f"are over the limit of {longest:,} characters. Shorten them."
    if found := _NOT_PROSE.search(text):
        return f"hold the control character {quote(found[0])}. Remove it."
    return None


def _calendar_complaint(kind: Kind, names: tuple[str, ...]) -> str | None:
    for name in names:
        if kind is Kind.DAYS and name not in DAYS:
            return f"has {quote(name)}, which is no day. Use {listing(DAYS)}."
        if kind is Kind.DATES and not _is_date(name):
            return f'has {quote(name)}, which is no date. Write one like "2027-12-24".'
    return None


def _is_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def _window_complaint(task: Task) -> str:
    return (
        f"is too early: the window from {_show(task.earliest_start)} s to "
        f"{_show(task.latest_finish)} s is shorter than the duration, {_show(task.duration)} s. "
        f"Make it {_show(task.earliest_start + task.duration)} or more."
    )


def _robot_complaints(robot: Robot) -> Iterator[tuple[str, str | None]]:
    complaints = _key_complaints(robot, _ROBOT)
    if "speed" in complaints and isinstance(robot.speed, Real) and robot.speed <= 0:
        complaints["speed"] = f"is {_show(robot.speed)}. Give it in m/s, above 0."
    yield "id", complaints.pop("id", None) or _namespace_complaint(robot.id)
    yield from complaints.items()
    yield "overhead", number_complaint(robot.overhead, 0, limits.SECONDS)
    yield "spread", number_complaint(robot.spread, 0, 10)


def _battery_complaint(battery: Battery) -> str | None:
    if not isinstance(battery, Battery):
        return f"{quote(battery)} must be a Battery."
    for name, complaint in _key_complaints(battery, _BATTERY).items():
        return f"{name} {complaint}"
    for name, seconds in (("lasts", battery.lasts), ("charges_in", battery.charges_in)):
        if seconds < SHORTEST_LIFE:
            return f"{name} is {_show(seconds)} s. Give it a unit, like 3h or 90 min."
    return None


def launch_problem(*robots: str) -> str:
    """Why ROS cannot start nodes for these ids, which may still be planned and simulated."""
    for name in robots:
        if "__" in name:
            mended = quote(re.sub("_+", "_", name))
            return f"ROS cannot parse two underscores in a row. Name {quote(name)} like {mended}."
    return ""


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


def _show(number: SupportsFloat) -> str:
    try:
        return f"{float(number):.12g}"
    except OverflowError:
        return "too long to show"

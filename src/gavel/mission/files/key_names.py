"""What other people and tools call Gavel's keys."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from gavel.mission.wording import listing, quote

# Only names that mean the very same. "Latest" and "time" could each be two keys, so are not here.
_OTHER_NAMES = {
    "id": "task id, job id, order id, task no, job no, order no, task number, job number, "
    "order number, ticket, identifier, ref, reference, task, job, order, work order, task name, "
    "job name, name, no, nr, number",
    "earliest_start": "earliest start time, earliest begin, earliest, start, start time, "
    "start date, start after, begin, not before, release, release time, ready, ready time, "
    "ready at, available from, window start, window open, opens",
    "at": "location, location name, place, station, workstation, position, pose, where, room, "
    "waypoint, site, spot, stop, goal, target, coordinates, start",
    "duration": "service time, work time, task time, task duration, processing time, dwell, "
    "dwell time, time needed, estimated duration, dur",
    "latest_start": "latest start time, latest begin, start by, start before, start deadline",
    "latest_finish": "latest finish time, latest end, deadline, finish by, done by, complete by, "
    "deliver by, end, end time, end date, finish, finish time, window end, window close, closes",
    "due": "due date, due time, due by, due at, soft deadline",
    "submit_at": "submitted, submitted at, submit time, ordered at, order time",
    "every": "repeat every, repeats every, recurs every, interval",
    "until": "repeat until",
    "chargers": "charging stations, docks",
    "lasts": "runtime, life, battery life",
    "charges_in": "charge time, charging time",
    "after": "depends on, depends, dependency, dependencies, predecessor, predecessors, "
    "prerequisite, prerequisites, blocked by, waits for, comes after, follows",
    "same_robot_as": "same robot, same vehicle as",
    "requires": "needs, capability, capabilities, required capability, required capabilities, "
    "skill, skills, required skills, equipment",
    "robot": "robot id, robot name, assigned robot, assigned to, vehicle, agv, amr",
    "priority": "prio, urgency, importance",
    "action": "action name",
    "parameters": "params, action parameters, arguments, args",
    "x": "pos x, x pos, position x, x position, x coord, x coordinate",
    "y": "pos y, y pos, position y, y position, y coord, y coordinate",
    "yaw": "heading, theta, orientation, angle, rotation",
    "from": "pickup, pickup at, pickup from, pickup location, from location, origin, source, "
    "start location",
    "to": "delivery, deliver to, delivery location, drop, drop off, drop off location, "
    "to location, destination, end location",
    "pickup_duration": "loading time",
    "notes": "note, comment, comments, remark, remarks, description, task description, details",
    "speed": "velocity, max speed",
    "for": "duration",
    "timezone": "tz, zone",
}
_TYPING_SLIP = 0.82


def letters(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name[:200]).casefold())


def keys_by_name(known: Collection[str]) -> dict[str, str]:
    """The `known` keys by the letters of each of their names, the most exact name first."""
    keys = {letters(key): key for key in known}
    for key, names in _OTHER_NAMES.items():
        for name in names.split(", ") if key in known else ():
            keys.setdefault(letters(name), key)
    return keys


def meant_key(name: str, known: Collection[str]) -> str | None:
    """The key that has this name, but for a slip of the fingers.

    A name that is merely like a key is not it: `earliest_finish` is not `earliest_start`.
    """
    if "z" in re.split(r"[\W_]", name.lower()):  # One letter from "position x", but no slip.
        return None
    typed, keys = letters(name), keys_by_name(known)
    near = [other for other in keys if abs(len(other) - len(typed)) <= 1]
    slips = difflib.get_close_matches(typed, near, n=1, cutoff=_TYPING_SLIP)
    slips += [other for other in near if sorted(other) == sorted(typed) and len(typed) > 3]
    return keys[slips[0]] if slips else None


def suggest_key(name: str, known: Collection[str]) -> str:
    """A sentence that says which of the `known` keys to use instead."""
    if name.isdigit():
        return "Inside braces a comma ends the value: write 1.5, not 1,5."
    if ":" in name or "\xa0" in name:
        return "Put one plain space after the colon."
    key = meant_key(name, known)
    return f"Did you mean {quote(key)}?" if key else f"Use one of {listing(known)}."

"""The keys of missions and faults files, each described once.

The readers, the checks of single values, the titles of tables and the JSON Schemas are all made
from these tables. A new key is a line here and a field of its class.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from gavel.mission.faults import FaultKind
from gavel.mission.limits import METRES, NOTES_LENGTH, SECONDS

VERSION = 2
"""The newest format of missions, files of tasks and faults files."""

INT32_MAX = 2**31 - 1
PRIORITIES = {"low": -1, "normal": 0, "medium": 0, "high": 1, "urgent": 2}


class Kind(Enum):
    """What a key holds. OPENS and CLOSES are moments: from which on, and by which."""

    NAME = auto()
    NAMES = auto()
    TEXT = auto()
    TRUTH = auto()
    NUMBER = auto()
    WHOLE = auto()
    SHARE = auto()
    PRIORITY = auto()
    TIME = auto()
    OPENS = auto()
    CLOSES = auto()
    DAYS = auto()
    DATES = auto()
    PLACE = auto()
    ACTION = auto()
    BATTERY = auto()
    FILE = auto()
    SECTION = auto()  # A part of a file that has keys of its own.


class Half(Enum):
    """Which of an order's two tasks a key belongs to."""

    PICKUP = auto()
    DELIVERY = auto()
    BOTH = auto()


class Key(NamedTuple):
    """A key of a file. A number lies from `least` to `most`, and text has `most` characters.

    `also` lists other names that mean the very same, the most exact first. `field` is the key's
    name in Python, where that differs.
    """

    kind: Kind
    about: str
    least: float = 0
    most: float = SECONDS
    required: bool = False
    also: str = ""
    half: Half = Half.BOTH
    field: str = ""


MISSION = {
    "version": Key(Kind.WHOLE, "The format of this file.", 1, VERSION),
    "map": Key(Kind.FILE, "A Nav2 map's YAML file."),
    "graph": Key(Kind.FILE, "A Nav2 route graph, or an Open-RMF navigation graph."),
    "keepout": Key(Kind.FILE, "A Nav2 keep-out mask's YAML file."),
    "floors": Key(Kind.SECTION, "Each floor's own map, by its name.", also="levels, storeys"),
    "zones": Key(Kind.SECTION, "Areas that are closed, slow, one-way or for few robots."),
    "doors": Key(Kind.SECTION, "Automatic doors."),
    "lifts": Key(Kind.SECTION, "Lifts between the floors.", also="elevators"),
    "traffic": Key(Kind.TRUTH, "Whether robots take turns where their ways meet."),
    "places": Key(Kind.SECTION, "Names for places."),
    "chargers": Key(
        Kind.SECTION, "Places that charge one robot each.", also="charging stations, docks"
    ),
    "dock_actions": Key(Kind.TRUTH, "Whether robots dock by the actions dock and undock."),
    "robots": Key(Kind.SECTION, "The fleet.", required=True),
    "tasks": Key(Kind.SECTION, "A list of tasks, or the CSV, .xlsx, YAML or JSON file with them."),
    "columns": Key(Kind.SECTION, "What the titles and values of a table of tasks stand for."),
    "start": Key(Kind.TEXT, "When second 0 is: now, 08:00 or 2027-03-25 08:00."),
    "timezone": Key(Kind.TEXT, "The zone of clock times, like Europe/Berlin.", also="tz, zone"),
    "$schema": Key(Kind.TEXT, "For text editors."),
}

FLOOR = {name: MISSION[name] for name in ("map", "graph", "keepout")}

_ID = Key(Kind.NAME, "Its name, which no other zone, door or lift has.", required=True)
BUILDING = {
    "zone": {
        "id": _ID,
        "area": Key(Kind.SECTION, "A polygon's corners.", required=True, also="polygon, corners"),
        "closed": Key(Kind.SECTION, "When it is closed, or true for good."),
        "speed": Key(Kind.NUMBER, "The most metres a second.", 1e-3, METRES),
        "direction": Key(Kind.SECTION, "The one way that robots drive, like 90 deg."),
        "capacity": Key(Kind.WHOLE, "How many robots it holds.", 1, INT32_MAX),
        "requires": Key(Kind.NAMES, "Capabilities that a robot must have to enter."),
    },
    "door": {
        "id": _ID,
        "between": Key(Kind.SECTION, "Its two posts.", required=True),
        "opens_in": Key(Kind.TIME, "How long it takes to open.", 0, 3600),
    },
    "lift": {
        "id": _ID,
        "stops": Key(Kind.SECTION, "Where a robot stands in the cabin, by floor.", required=True),
        "per_floor": Key(Kind.TIME, "From one stop to the next.", 0, 3600),
        "doors": Key(Kind.TIME, "How long its doors take to open, and again to close.", 0, 3600),
    },
}
ON_A_FLOOR = {"floor": Key(Kind.SECTION, "The floor that it is on, if not the first.")}

CLOSING = {
    "from": Key(Kind.OPENS, "When the zone closes."),
    "until": Key(Kind.CLOSES, "When it opens again."),
    "every": Key(Kind.TIME, "It closes again this often.", 1),
}

ROBOT = {
    "id": Key(Kind.NAME, "The robot's ROS namespace.", required=True),
    "at": Key(Kind.PLACE, "Where plans have it set out.", required=True),
    "speed": Key(Kind.NUMBER, "Metres a second.", 1e-6, METRES, also="velocity, max speed"),
    "radius": Key(Kind.NUMBER, "Metres. A robot that is given one has a body.", 0, METRES),
    "capabilities": Key(Kind.NAMES, "What tasks may require of it.", also="skills"),
    "capacity": Key(Kind.WHOLE, "How much load it can have on board.", 0, INT32_MAX),
    "home": Key(Kind.PLACE, "Where it goes when idle."),
    "battery": Key(Kind.BATTERY, "For planned charging."),
    "charger": Key(Kind.NAME, "The place of its own charger, which other robots leave to it."),
}

BATTERY = {
    "lasts": Key(
        Kind.TIME, "From full to empty.", required=True, also="runtime, life, battery life"
    ),
    "charges_in": Key(
        Kind.TIME, "From empty to full.", required=True, also="charge time, charging time"
    ),
    "level": Key(Kind.SHARE, "At the start.", 0, 1),
}

# "Latest" and "time" could each be two keys, so they are the name of neither.
TASK = {
    "id": Key(
        Kind.NAME,
        "The task's name, kept as typed.",
        required=True,
        also="task id, job id, order id, task no, job no, order no, task number, job number, "
        "order number, ticket, identifier, ref, reference, task, job, order, work order, "
        "task name, job name, name, no, nr, number",
    ),
    "at": Key(
        Kind.PLACE,
        "Where the work is.",
        required=True,
        also="location, location name, place, station, workstation, position, pose, where, room, "
        "waypoint, site, spot, stop, goal, target, coordinates, start",
    ),
    "duration": Key(
        Kind.TIME,
        "How long the work takes.",
        also="service time, work time, task time, task duration, processing time, dwell, "
        "dwell time, time needed, estimated duration, dur",
    ),
    "submit_at": Key(
        Kind.OPENS,
        "When the fleet hears of it.",
        also="submitted, submitted at, submit time, ordered at, order time",
    ),
    "earliest_start": Key(
        Kind.OPENS,
        "When its window opens.",
        also="earliest start time, earliest begin, earliest, start, start time, start date, "
        "start after, begin, not before, release, release time, ready, ready time, ready at, "
        "available from, window start, window open, opens",
    ),
    "latest_start": Key(
        Kind.CLOSES,
        "When the work must have begun.",
        also="latest start time, latest begin, start by, start before, start deadline",
        half=Half.PICKUP,
    ),
    "latest_finish": Key(
        Kind.CLOSES,
        "When its window closes.",
        also="latest finish time, latest end, deadline, finish by, done by, complete by, "
        "deliver by, end, end time, end date, finish, finish time, window end, window close, "
        "closes",
    ),
    "due": Key(
        Kind.CLOSES,
        "When it should be finished. If that cannot be, it is done late.",
        -SECONDS,
        also="due date, due time, due by, due at, soft deadline",
        half=Half.DELIVERY,
    ),
    "every": Key(
        Kind.TIME,
        "It recurs this often, as ID@1, ID@2 and so on.",
        also="repeat every, repeats every, recurs every, interval",
    ),
    "until": Key(Kind.CLOSES, "When the last occurrence may open.", also="repeat until"),
    "days": Key(
        Kind.DAYS,
        "The days of the week on which it recurs.",
        also="days of week, on days, weekdays, weekday",
    ),
    "except": Key(
        Kind.DATES,
        "Dates on which it does not recur.",
        also="except on, holidays",
        field="except_on",
    ),
    "after": Key(
        Kind.NAMES,
        "Tasks that must be done first, by any robot.",
        also="depends on, depends, dependency, dependencies, predecessor, predecessors, "
        "prerequisite, prerequisites, blocked by, waits for, comes after, follows",
        half=Half.PICKUP,
    ),
    "same_robot_as": Key(
        Kind.NAME,
        "A task for the same robot. With `after` too, this is its delivery.",
        also="same robot, same vehicle as",
        half=Half.PICKUP,
    ),
    "starts_with": Key(
        Kind.NAME,
        "A task that starts at the same moment, on another robot.",
        also="start with, starts together with, together with, simultaneous with, in sync with",
        half=Half.PICKUP,
    ),
    "min_gap": Key(
        Kind.TIME,
        "The least time from each predecessor's finish, or from the start of `starts_with`.",
        also="minimum gap, min lag, minimum lag",
        half=Half.PICKUP,
    ),
    "max_gap": Key(
        Kind.TIME,
        "The most such time. With `starts_with` it is `min_gap` by default.",
        also="maximum gap, max lag, maximum lag",
        half=Half.PICKUP,
    ),
    "load": Key(Kind.WHOLE, "How much capacity a pickup takes up.", 1, INT32_MAX, half=Half.PICKUP),
    "requires": Key(
        Kind.NAMES,
        "Capabilities that the robot must have.",
        also="needs, capability, capabilities, required capability, required capabilities, "
        "skill, skills, required skills, equipment",
    ),
    "robot": Key(
        Kind.NAME,
        "The only robot that may do it.",
        also="robot id, robot name, assigned robot, assigned to, vehicle, agv, amr",
    ),
    "priority": Key(
        Kind.PRIORITY,
        "However many lower tasks would fit instead, the higher one stays.",
        -INT32_MAX,
        INT32_MAX,
        also="prio, urgency, importance",
    ),
    "action": Key(
        Kind.ACTION,
        "What the robot's PerformTask server does. Without it, the robot waits for the duration.",
        also="action name",
        half=Half.DELIVERY,
    ),
    "confirm": Key(Kind.TRUTH, "Whether the robot waits there until a person confirms the task."),
    "repeatable": Key(Kind.TRUTH, "Whether to do it again if its robot vanishes during it."),
    "notes": Key(
        Kind.TEXT,
        "Text for people.",
        most=NOTES_LENGTH,
        also="note, comment, comments, remark, remarks, description, task description, details",
    ),
}

ORDER = {
    "from": Key(
        Kind.PLACE,
        "Where an order is picked up.",
        also="pickup, pickup at, pickup from, pickup location, from location, origin, source, "
        "start location",
    ),
    "to": Key(
        Kind.PLACE,
        "Where an order is delivered.",
        also="delivery, deliver to, delivery location, drop, drop off, drop off location, "
        "to location, destination, end location",
    ),
    "pickup_duration": Key(Kind.TIME, "How long an order's pickup takes.", also="loading time"),
    "pickup_action": Key(Kind.ACTION, "The action of an order's pickup."),
}
"""What a task may have in place of `at`."""

CELLS = {
    "x": Key(
        Kind.NUMBER, "Metres.", also="pos x, x pos, position x, x position, x coord, x coordinate"
    ),
    "y": Key(
        Kind.NUMBER, "Metres.", also="pos y, y pos, position y, y position, y coord, y coordinate"
    ),
    "yaw": Key(Kind.NUMBER, "Radians.", also="heading, theta, orientation, angle, rotation"),
    "parameters": Key(
        Kind.SECTION, "The action's.", also="params, action parameters, arguments, args"
    ),
}
"""The columns of a table that hold a part of a key."""

MOMENTS = {name: key.kind for name, key in TASK.items() if key.kind in (Kind.OPENS, Kind.CLOSES)}

FAULTS = {
    "version": MISSION["version"],
    "noise": Key(Kind.NUMBER, "Sigma of the log-normal that scales each trip's time.", 0, 10),
    "faults": Key(Kind.SECTION, "What goes wrong."),
    "$schema": MISSION["$schema"],
}

FAULT = {
    "kind": Key(Kind.NAME, "What happens."),
    "time": Key(Kind.OPENS, "When it starts."),
    "for": Key(Kind.TIME, "How long it lasts.", 0, math.inf, also="duration", field="duration"),
    "robot": Key(Kind.NAME, "The robot that it befalls."),
    "task": Key(Kind.NAME, "The task or series that fails."),
    "factor": Key(Kind.NUMBER, "Multiplies a robot's speed, or its battery's drain.", 1e-9, 1000),
    "share": Key(Kind.SHARE, "Of messages, or of a full battery.", 0, 1),
    "seconds": Key(Kind.TIME, "The longest delay of a message."),
    "side": Key(Kind.NAMES, "Robots, and perhaps `auctioneer`, that hear only each other."),
    "at": Key(Kind.PLACE, "Where it is."),
    "radius": Key(Kind.NUMBER, "Metres.", 0, 1000),
    "door": Key(Kind.NAME, "The door that it befalls.", field="device"),
    "lift": Key(Kind.NAME, "The lift that it befalls.", field="device"),
}

OTHER_NAMES = {
    name: key.also.split(", ")
    for table in (MISSION, ROBOT, BATTERY, FAULT, TASK, ORDER, CELLS)
    for name, key in table.items()
    if key.also
}

# Beside `kind` and `time`. Those in brackets may be left out.
_OF_FAULTS = {
    FaultKind.BLOCK: "robot [for]",
    FaultKind.SLOW: "robot factor [for]",
    FaultKind.DIE: "robot",
    FaultKind.RESTART: "robot for",
    FaultKind.FREEZE: "robot [for]",
    FaultKind.DISCONNECT: "robot [for]",
    FaultKind.PARTITION: "side [for]",
    FaultKind.FAIL_TASK: "task [for]",
    FaultKind.LOSE_MESSAGES: "share [for]",
    FaultKind.DELAY_MESSAGES: "seconds [share] [for]",
    FaultKind.BATTERY: "robot share [for]",
    FaultKind.KILL_AUCTIONEER: "[for]",
    FaultKind.OBSTACLE: "at [radius] [for]",
    FaultKind.DEAD_CHARGER: "at [for]",
    FaultKind.DRAIN: "robot factor [for]",
    FaultKind.STUCK_DOOR: "door [for]",
    FaultKind.SILENT_DOOR: "door [for]",
    FaultKind.STUCK_LIFT: "lift [for]",
    FaultKind.SILENT_LIFT: "lift [for]",
    FaultKind.LIFT_FIRE: "lift [for]",
}


def fault_keys(kind: FaultKind) -> dict[str, Key]:
    """The keys that a fault of this kind has. One that must end has no endless `for`."""
    keys = {}
    for word in f"kind time {_OF_FAULTS[kind]}".split():
        key = FAULT[name := word.strip("[]")]
        keys[name] = (
            key._replace(required=True, most=min(key.most, SECONDS)) if name == word else key
        )
    return keys

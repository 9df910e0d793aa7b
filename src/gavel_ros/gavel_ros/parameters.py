"""Declares the nodes' parameters, with their descriptions, and reads them into Gavel's types."""

import dataclasses
from collections.abc import Callable
from importlib import metadata
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from gavel.analysis.calibration import calibrated
from gavel.cli.arguments.files import locate, read_faults
from gavel.errors import InputError
from gavel.mission import Battery, Faults, Mission, Pose, Robot, load, validate
from gavel.mission.files.documents import Document
from gavel.mission.files.documents import Node as Value
from gavel.mission.files.fields import Fields
from gavel.mission.wording import quote, suggest
from gavel.planning.bid_rules import BidRule, find_rule
from gavel.planning.options import METHODS, OBJECTIVES, PlanOptions
from gavel.protocol.settings import Settings
from gavel.travel.site import with_traffic

_PLAN_OPTIONS: dict[str, tuple[type, str]] = {
    "method": (str, f"How tasks are allocated: {', '.join(METHODS)}."),
    "alpha": (float, "Weight of makespan against travel in a bid. Unset: the method's own."),
    "beta": (float, "Weight of travel in pIA's task priority."),
    "objective": (str, f"What bids and trading shorten: {', '.join(OBJECTIVES)}."),
    "time_limit": (float, "Seconds for one search. Unset: by the mission's size."),
    "iterations": (int, "Ends a search after so many steps instead, which repeats exactly."),
    "seed": (int, "Seeds the search, and simulated faults."),
}

_ROBOT_FIELDS: dict[str, tuple[type, str]] = {
    "at": (Pose, "Where it is switched on, which tells its floor: as for home."),
    "speed": (float, "Metres a second."),
    "radius": (float, "Metres."),
    "capabilities": (tuple, "What tasks may require of it."),
    "capacity": (int, "The total size of the loads that it carries at once."),
    "home": (Pose, "Where it goes when idle: a place's name, [x, y] or [x, y, yaw]."),
    "charger": (str, "The name of its own charger, among the mission's."),
    "overhead": (float, "Seconds that every trip takes beyond distance over speed."),
    "spread": (float, "Sigma of the log-normal that scales a trip's time."),
}

_BATTERY_FIELDS = {
    "battery_lasts": "How long its full battery lasts: seconds, or text like 3h.",
    "battery_charges_in": "How long its battery takes from empty to full.",
    "battery_level": "Its battery's level until there is a reading: 0 to 1, or text like 80%.",
}

OTHER_NAMES = (
    *("use_sim_time", "mission", "faults", "robot", "standing", "journal", "take_over"),
    *("base_frame", "calibration", "confidence", "await_observer", "traffic", "accept_changes"),
    *("bid_rule", "open_network", "floor_maps"),
    *("door_states", "door_requests", "lift_states", "lift_requests"),
    *_PLAN_OPTIONS,
    *_ROBOT_FIELDS,
    *_BATTERY_FIELDS,
)
"""Every parameter of the nodes that is not a field of `Settings`."""

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def declare(node: Node, name: str, default: Any, description: str, kind: type | None = None) -> Any:
    """A read-only parameter's value. Unlike ROS itself, this takes 5 for 5.0."""
    kind = kind or type(default)
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    if not node.has_parameter(name):
        node.declare_parameter(name, default, descriptor)
    value = node.get_parameter(name).value
    if value is None or kind not in _WORDS or type(value) is kind:
        return value
    if kind is float and type(value) is int:
        return float(value)
    raise InputError(f"the parameter {name} must be {_WORDS[kind]}, not {value!r}.")


def version() -> str:
    return metadata.version("gavel-fleet")


def declare_settings(node: Node) -> Settings:
    return Settings(
        **{
            field.name: declare(node, field.name, field.default, field.metadata["description"])
            for field in dataclasses.fields(Settings)
        }
    )


def declare_plan_options(node: Node) -> PlanOptions:
    return PlanOptions(**{name: _declare_plan_option(node, name) for name in _PLAN_OPTIONS})


def plan_parameters(options: PlanOptions) -> dict[str, Any]:
    """The parameters that give a node these options."""
    values = {name: getattr(options, name) for name in _PLAN_OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def robot_parameters(robot: Robot) -> dict[str, Any]:
    """The parameters that describe a robot which the mission does not have."""
    values = {name: getattr(robot, name) for name in _ROBOT_FIELDS}
    values |= {
        name: getattr(robot.battery, name.partition("_")[2], None) for name in _BATTERY_FIELDS
    }
    lists = {name: value for name, value in values.items() if isinstance(value, tuple)}
    values |= {name: [part for part in parts if part is not None] for name, parts in lists.items()}
    return {name: value for name, value in values.items() if value not in (None, [])}


def declare_bid_rule(node: Node) -> BidRule | None:
    description = "This robot's bid rule: FILE.py:NAME or MODULE:NAME. Unset: the built-in bid."
    return find_rule(name) if (name := declare(node, "bid_rule", "", description)) else None


def declare_mission(node: Node) -> str:
    mission: str = declare(node, "mission", "", "The mission file, or example:NAME. Required.")
    if not mission:
        raise InputError("no mission was given. Add: --ros-args -p mission:=FILE")
    return mission


def load_mission(node: Node, *, is_simulated: bool = False) -> Mission:
    """The mission as a robot needs it. Only the auctioneer checks every place on the map."""
    return declare_overrides(node, load(locate(declare_mission(node))), is_simulated=is_simulated)


def declare_overrides(node: Node, mission: Mission, *, is_simulated: bool = False) -> Mission:
    """Robots count as real unless the node follows a simulator's clock, or `is_simulated`."""
    description = "Keep the robots' bodies apart. Unset: as the mission says; real robots are."
    if (traffic := declare(node, "traffic", None, description, bool)) is not None:
        mission = with_traffic(mission, traffic)
    elif not (is_simulated or node.get_parameter("use_sim_time").value):
        mission = mission.for_real_robots()
    file = declare(node, "calibration", "", "A file from `gavel calibrate`. Give it to every node.")
    return calibrated(mission, file) if file else mission


def declare_confidence(node: Node) -> float | None:
    description = "Start with a plan that is on time with this probability, and do not trade."
    confidence: float | None = declare(node, "confidence", None, description, float)
    return confidence


def declare_faults(node: Node, mission: Mission) -> tuple[Faults, int]:
    """The simulated faults, and their seed."""
    file = declare(node, "faults", "", "For simulation: a faults file, whose network faults apply.")
    return read_faults(file, mission) if file else Faults(), _declare_plan_option(node, "seed")


def declare_robot_id(node: Node, default: str | None = None) -> str:
    description = "The robot's id in the mission. By default, the last part of the namespace."
    own = node.get_namespace().rpartition("/")[2] if default is None else default
    id: str = declare(node, "robot", own, description)
    if not id and default is None:
        raise InputError("this node does not know its robot. Add: --ros-args -r __ns:=/ROBOT")
    return id


def declare_robot(node: Node, mission: Mission) -> Robot:
    """The mission's robot, or one that joins. Its own parameters come before the file's values."""
    id, listed = declare_robot_id(node), {robot.id: robot for robot in mission.robots}
    readers: dict[type, Callable[[Any], Any]] = {
        tuple: _read_capabilities,
        Pose: lambda value: _read_place(value, mission),
    }
    given = {}
    for name, (kind, description) in _ROBOT_FIELDS.items():
        value = declare(node, name, None, f"{description} Unset: as in the mission.", kind)
        if value is not None:
            given[name] = readers.get(kind, kind)(value)
    if id not in listed and not {"speed", "radius"} <= given.keys():
        raise InputError(
            f"robot {quote(id)} is not in the mission. {suggest(id, listed)} "
            "To have it join, give it the parameters speed and radius."
        )
    robot = dataclasses.replace(listed.get(id) or Robot(id, Pose(0.0, 0.0)), **given)
    robot = dataclasses.replace(robot, battery=_declare_battery(node, robot.battery))
    validate(Mission((robot,), places=mission.places, chargers=mission.chargers))
    return robot


def _declare_battery(node: Node, listed: Battery | None) -> Battery | None:
    fields = Fields(Document("", Value(None)))
    given: dict[str, Any] = {}
    for name, description in _BATTERY_FIELDS.items():
        value = declare(node, name, None, f"{description} Unset: as in the mission.", object)
        read = fields.share if name == "battery_level" else fields.time
        if (number := read(Value(str(value)) if value is not None else None, name)) is not None:
            given[name.removeprefix("battery_")] = number
    fields.raise_problems()
    if listed is not None:
        return dataclasses.replace(listed, **given)
    if given and not {"lasts", "charges_in"} <= given.keys():
        raise InputError("a battery needs both parameters battery_lasts and battery_charges_in.")
    return Battery(**given) if given else None


def _declare_plan_option(node: Node, name: str) -> Any:
    kind, description = _PLAN_OPTIONS[name]
    return declare(node, name, getattr(PlanOptions(), name), description, kind)


def _read_capabilities(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"the parameter capabilities must be a list of names, not {value!r}.")
    return tuple(filter(None, names))


def _read_place(value: Any, mission: Mission) -> Pose:
    if isinstance(value, str):
        if value not in mission.places:
            raise InputError(f"{quote(value)} is no place. {suggest(value, mission.places)}")
        return mission.places[value]
    try:
        return Pose(*map(float, value))
    except (TypeError, ValueError):
        message = (
            f"the parameters at and home must be a place, [x, y] or [x, y, yaw], not {value!r}."
        )
        raise InputError(message) from None

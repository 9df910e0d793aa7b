"""What `gavel doctor` makes of what it has seen. Nothing here needs ROS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gavel.mission import Pose
from gavel.mission.building import Building
from gavel.protocol.settings import Settings
from gavel.travel.occupancy import WALL, OccupancyMap
from gavel_ros.nav2_maps import difference

FLEET = "fleet"


class CheckResult(NamedTuple):
    """`remedy` is empty where all is well."""

    subject: str
    check: str
    detail: str
    remedy: str = ""


@dataclass
class RobotSymptoms:
    """None is no answer. `clock_offset` is its ROS time less this machine's wall clock."""

    nodes: set[str] = field(default_factory=set)
    navigator_state: str | None = None
    pose: Pose | None = None
    clock_offset: float | None = None
    sim_time: dict[str, bool] = field(default_factory=dict)
    map: OccupancyMap | None = None
    other_version: str = ""
    storey: int | None = None


@dataclass
class Symptoms:
    """`clock` has the first and the latest reading of /clock, and `maps` each floor's."""

    robots: dict[str, RobotSymptoms]
    maps: Sequence[OccupancyMap | None] = (None,)
    building: Building = field(default_factory=Building)
    auctioneer: str | None = None
    auctioneer_sim_time: bool | None = None
    clock: tuple[float, float] | None = None


def diagnose(symptoms: Symptoms) -> list[CheckResult]:
    findings = list(_fleet(symptoms))
    for id, robot in symptoms.robots.items():
        findings.append(_discovery(id, robot))
        if robot.nodes:
            map = _expected_map(robot, symptoms)
            findings += [_navigator(id, robot), _localisation(id, robot, map)]
            findings += [*_sim_time(id, robot, symptoms), *_map(id, robot, map)]
            if robot.clock_offset is not None and not robot.sim_time.get("executor"):
                findings.append(_clock(id, robot.clock_offset))
    return findings


def _expected_map(robot: RobotSymptoms, symptoms: Symptoms) -> OccupancyMap | None:
    """That of the floor which its executor names. With no executor, any floor's will do."""
    if robot.storey is not None:
        return symptoms.maps[robot.storey]
    alike = (map for map in symptoms.maps if map and robot.map and not difference(robot.map, map))
    return next(alike, symptoms.maps[0])


def _fleet(symptoms: Symptoms) -> Iterator[CheckResult]:
    if symptoms.auctioneer is None:
        remedy = (
            "Start base_station.launch.py. If it runs, compare its ROS_DOMAIN_ID with this one."
        )
        yield CheckResult(FLEET, "auctioneer", "no status from an auctioneer", remedy)
    else:
        yield CheckResult(FLEET, "auctioneer", f"led by {symptoms.auctioneer}")
    if symptoms.clock is not None and symptoms.clock[0] == symptoms.clock[1]:
        yield CheckResult(FLEET, "clock", "/clock stands still", "Unpause the simulator.")
    if symptoms.auctioneer_sim_time is not None:
        yield _sim_time_finding(FLEET, {"auctioneer": symptoms.auctioneer_sim_time}, symptoms)


def _discovery(id: str, robot: RobotSymptoms) -> CheckResult:
    if not robot.nodes:
        remedy = (
            f"Is it on, and started in the namespace /{id}? It needs this machine's ROS_DOMAIN_ID "
            "and RMW_IMPLEMENTATION, and a network that passes multicast or a list of peers."
        )
        return CheckResult(id, "discovered", f"no node under /{id}", remedy)
    if missing := sorted({"bidder", "executor"} - robot.nodes):
        remedy = (
            "Start robot.launch.py on it, or: "
            f"ros2 run gavel_ros robot --ros-args -r __ns:=/{id} -p mission:=FILE"
        )
        return CheckResult(id, "discovered", f"it has no {' or '.join(missing)}", remedy)
    if robot.other_version:
        remedy = "Versions cannot read each other's messages. Upgrade all machines together."
        return CheckResult(id, "discovered", f"it runs Gavel {robot.other_version}", remedy)
    return CheckResult(id, "discovered", "bidder and executor")


def _navigator(id: str, robot: RobotSymptoms) -> CheckResult:
    if robot.navigator_state is None:
        remedy = f"Start Nav2 with namespace:={id} use_namespace:=true."
        return CheckResult(id, "nav2", f"no answer from /{id}/bt_navigator", remedy)
    if robot.navigator_state != "active":
        remedy = (
            "Nav2 activates once it has odometry, a scan and an initial pose. Supply what its log "
            "asks for, and restart it if it has given up."
        )
        return CheckResult(id, "nav2", f"bt_navigator is {robot.navigator_state}", remedy)
    return CheckResult(id, "nav2", "active")


def _localisation(id: str, robot: RobotSymptoms, map: OccupancyMap | None) -> CheckResult:
    remedy = f"Publish its true pose on /{id}/initialpose, in the frame map."
    if robot.pose is None:
        return CheckResult(
            id, "localised", f"no pose on /{id}/amcl_pose or from its executor", remedy
        )
    place = f"at ({robot.pose.x:.2f}, {robot.pose.y:.2f})"
    if map is not None:
        cell = map.cell_at(robot.pose.x, robot.pose.y)
        if cell is None or map.cells[cell] == WALL:
            where = "off the map" if cell is None else "inside a wall"
            return CheckResult(id, "localised", f"{place}, which is {where}", remedy)
    return CheckResult(id, "localised", place)


def _sim_time(id: str, robot: RobotSymptoms, symptoms: Symptoms) -> Iterator[CheckResult]:
    if robot.sim_time:
        yield _sim_time_finding(id, robot.sim_time, symptoms)


def _sim_time_finding(subject: str, nodes: dict[str, bool], symptoms: Symptoms) -> CheckResult:
    """Every node follows /clock if there is one, and none if there is not."""
    expected = symptoms.clock is not None
    right, wrong = str(expected).lower(), str(not expected).lower()
    names = sorted(name for name, value in nodes.items() if value != expected)
    if not names:
        return CheckResult(subject, "use_sim_time", right)
    detail = f"{wrong} on {', '.join(names)}, but /clock is {'' if expected else 'not '}published"
    other_way = "stop the simulator on this domain" if expected else "start the simulator"
    remedy = f"Restart with use_sim_time:={right}, or {other_way}."
    return CheckResult(subject, "use_sim_time", detail, remedy)


def _clock(id: str, offset: float) -> CheckResult:
    if abs(offset) <= Settings().clock_tolerance:
        return CheckResult(id, "clock", f"{offset:+.2f} s from this machine's")
    detail = f"{abs(offset):.1f} s {'ahead of' if offset > 0 else 'behind'} this machine's"
    remedy = "Synchronise every machine with the base station, for instance with chrony."
    return CheckResult(id, "clock", detail, remedy)


def _map(id: str, robot: RobotSymptoms, expected: OccupancyMap | None) -> Iterator[CheckResult]:
    if expected is None:
        return
    trouble = f"no map on /{id}/map" if robot.map is None else difference(robot.map, expected)
    remedy = "Start its Nav2 with map:= the very file that the mission names."
    yield CheckResult(id, "map", trouble or "the mission's", remedy if trouble else "")

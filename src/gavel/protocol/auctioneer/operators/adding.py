"""Adds places and robots to a running fleet."""

from gavel.mission import limits
from gavel.mission.model import Robot, Task
from gavel.mission.rules import launch_problem, name_complaint, pose_complaint, robot_breaches
from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.auctioneer.operators.hopeless import place_problem, reach_problem
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import Place, RobotMode, RobotRecord
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import AddPlace

PLACE_LIMIT = 1000
"""Of those that are added, since every status lists them."""


def add_place(fleet: FleetState, request: AddPlace) -> Answer:
    name, at, added = request.name, request.at, fleet.ledger.places.get(request.name)
    show = fleet.site.building.show
    if complaint := name_complaint(name) or pose_complaint(at):
        return Answer(name, False, f"the place {complaint.rstrip('.')}")
    known = fleet.site.places.get(name) or (added and added.at)
    if known == at:
        return Answer(name, True, "it is there already", code=AnswerCode.ALREADY_ACCEPTED)
    if name in fleet.site.places:
        return Answer(name, False, "the mission has a place of this name. Choose another")
    if known and not request.move:
        return Answer(
            name,
            False,
            f"it is at {show(known)}. Ask to move it, or choose another name",
        )
    if not known and len(fleet.ledger.places) >= PLACE_LIMIT:
        return Answer(name, False, f"the fleet has reached its limit of {PLACE_LIMIT} added places")
    visit = Task(name, at)
    if problem := place_problem(fleet, visit, hints=True) or reach_problem(fleet, visit):
        return Answer(name, False, problem)
    fleet.ledger.put_place(Place(name, at))
    how = f"moved to {show(at)}" if known else f"added at {show(at)}"
    fleet.tell(EventKind.SITE_CHANGED, f"The place {name} is {how}.")
    return Answer(
        name, True, how + "; tasks that were sent before stay where they are" * bool(known)
    )


def add_robot(fleet: FleetState, robot: Robot) -> Answer:
    if problem := _robot_problem(fleet, robot):
        return Answer(robot.id, False, problem)
    fleet.ledger.put_robot(RobotRecord(robot.id, description=robot, added=True))
    fleet.tell(EventKind.ROBOT_CHANGED, f"{robot.id} is added to the fleet.", robot=robot.id)
    return Answer(robot.id, True, "added; it takes work as soon as its nodes are heard")


def _robot_problem(fleet: FleetState, robot: Robot) -> str:
    records, show = fleet.ledger.robots, fleet.site.building.show
    if breaches := [message.rstrip(".") for _, message in robot_breaches(robot)]:
        return "; ".join(breaches)
    if problem := launch_problem(robot.id):
        return problem.rstrip(".")
    if fleet.ledger.header.finished:
        return "the mission is over"
    if robot.id in records:
        is_removed = records[robot.id].mode is RobotMode.REMOVED
        return "the fleet has a robot with this id" + ". Resume it to have it back" * is_removed
    if len(records) >= limits.ROBOTS:
        return f"the fleet has reached its limit of {limits.ROBOTS} robots"
    if robot.charger:
        return "only a robot of the mission can have a charger of its own"
    for at in filter(None, (robot.at, robot.home)):
        if not (
            fleet.site.can_stand(at, robot.radius) and fleet.site.router_for(robot).is_free(at)
        ):
            return f"it cannot stand at {show(at)}: a wall, a keep-out zone, or off the floor"
    for other in records.values():
        apart = robot.radius + other.radius + fleet.settings.clearance
        if any(robot.at.distance_to(at) < apart for at in other.floor):
            return f"{other.robot} is at {show(robot.at)}, or on its way past there"
    return ""

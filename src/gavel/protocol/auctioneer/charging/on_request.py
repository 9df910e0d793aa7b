"""Charges that an operator asks for."""

import dataclasses
import math

from gavel.mission.model import Task
from gavel.protocol.answers import Answer
from gavel.protocol.auctioneer.charging.chargers import ORDERED, Chargers
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle


def send_to_charge(lifecycle: TaskLifecycle, robot: str) -> Answer:
    """Put a charge until full at the head of the robot's queue, or make its present one last."""
    fleet = lifecycle.fleet
    member, chargers = fleet.members.get(robot), Chargers(fleet)
    if member is None or not member.present:
        return Answer(robot, False, "it is not heard from")
    if obstacle := _obstacle(fleet, member):
        return Answer(robot, False, obstacle)
    assert member.robot.battery is not None
    seconds = (1 - member.progress.level) * member.robot.battery.charges_in
    if name := fleet.charges.get(robot):
        record = fleet.ledger.tasks[name]
        if record.cancel_requested:
            return Answer(robot, False, "it is just leaving its charger. Ask again")
        if member.running == name:
            seconds += 0.0 if math.isnan(record.start) else fleet.now.ros - record.start
            longer = dataclasses.replace(record.task, duration=seconds, priority=ORDERED)
            lifecycle.prolong_charge(longer)
            return Answer(robot, True, f"it stays at {longer.charger} until it is full")
    place = fleet.live[member.running].at if member.running else member.progress.pose
    working = chargers.working([member])[robot]
    choices = [
        (sum(user is not member for user in chargers.users(charger)), trip, charger)
        for charger, at in working.items()
        if (trip := member.travel_time(place, at)) < math.inf and member.router.is_free(at)
    ]
    if not choices:
        return Answer(robot, False, "it has no way to a charger")
    if name:
        lifecycle.stop_charge(name, "an operator asked for a charge now")
    *_, charger = min(choices)
    seconds = member.robot.battery.charges_in if member.running else seconds
    charge = Task("", working[charger], seconds, robot=robot, priority=ORDERED, charger=charger)
    lifecycle.add_charge(charge, member, 0)
    when = f" once it has done {member.running}" if member.running else ""
    return Answer(robot, True, f"it goes to {charger}{when}, and stays until it is full")


def _obstacle(fleet: FleetState, member: Member) -> str:
    """Why the robot cannot be sent to a charger, if so."""
    if not fleet.site.chargers:
        return 'the mission has no "chargers"'
    if member.robot.battery is None:
        return 'it has no "battery" in the mission'
    if not Chargers(fleet).serve(member):
        return f"it {member.unfit or 'cannot drive'}"
    return ""

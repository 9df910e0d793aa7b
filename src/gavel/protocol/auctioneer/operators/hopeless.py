"""Why a task could never be done. One whose robot is only away is not refused: it may return."""

import dataclasses
import math

from gavel.mission.model import EPSILON, Task
from gavel.protocol.auctioneer.state import FleetState
from gavel.travel.floor_plan import FAR_FROM_GRAPH
from gavel.travel.places import (
    building_trouble,
    keepout_trouble,
    nearest_good_spot,
    zones_in_the_way,
)


def place_problem(fleet: FleetState, task: Task, *, hints: bool) -> str:
    plan = fleet.site.plan_at(task.at)
    if plan.graph is not None and not plan.can_stand(task.at, 0.0):
        return f"{_where(fleet, task)} is over {FAR_FROM_GRAPH:g} m from the route graph"
    routers = {member.router for member in fleet.members.values()} or {plan.router(0.0)}
    if any(router.is_free(task.at) for router in routers):
        return ""
    cause = building_trouble(fleet.site, task.at, [each.robot for each in fleet.members.values()])
    cause = cause or _zone_problem(fleet, task, hints) or "a wall, or off the map"
    return f"no robot can stand at {_where(fleet, task)}: {cause}"


def reach_problem(fleet: FleetState, task: Task) -> str:
    """The task's times are ROS time."""
    able = [member for member in fleet.members.values() if member.robot.can_do(task)]
    if not able or len(fleet.members) < len(fleet.ledger.robots):
        return ""
    trip, robot = min((each.travel_time(each.progress.pose, task.at), each.id) for each in able)
    if trip == math.inf:
        is_cut_off = all(each.travel_time(each.robot.at, task.at) == math.inf for each in able)
        zones = zones_in_the_way(fleet.site, able[0].robot, able[0].robot.at, task.at)
        return (
            f"no robot has a way to {_where(fleet, task)}{zones and f' past {zones}'}" * is_cut_off
        )
    if not any(fleet.battery_allows(member, task) for member in able):
        return "no robot's battery lasts for it, and for the trips from and to a charger"
    arrival = fleet.now.ros + trip
    is_certain = not task.every and all(member.present for member in able)
    if is_certain and arrival > task.latest_start + EPSILON:
        latest = f"its latest start, {fleet.when(task.latest_start)}"
        return f"earliest arrival {fleet.when(arrival)} ({robot}) is past {latest}"
    return ""


def delivery_problem(fleet: FleetState, pickup: Task, delivery: Task) -> str:
    """Why no robot could do both in time, if the pickup is still to come. Times are ROS time."""
    able = [
        m for m in fleet.members.values() if m.robot.can_do(pickup) and m.robot.can_do(delivery)
    ]
    if not able or delivery.every or len(fleet.members) < len(fleet.ledger.robots):
        return ""
    opens, now = max(pickup.earliest_start, pickup.submit_at), fleet.now.ros
    arrival, robot = min(
        (
            max(
                opens,
                now + each.travel_time(each.progress.pose, pickup.at) if each.present else now,
            )
            + pickup.duration
            + each.travel_time(pickup.at, delivery.at),
            each.id,
        )
        for each in able
    )
    if not delivery.latest_start + EPSILON < arrival < math.inf:
        return ""
    latest = f"its latest start, {fleet.when(delivery.latest_start)}"
    return f"after {pickup.id}, earliest arrival {fleet.when(arrival)} ({robot}) is past {latest}"


def _where(fleet: FleetState, task: Task) -> str:
    return fleet.site.building.show(task.at, exact=True)


def _zone_problem(fleet: FleetState, task: Task, hints: bool) -> str:
    members = fleet.members.values()
    trouble = keepout_trouble(
        fleet.site, task.at, min((m.robot.radius for m in members), default=0)
    )
    if not (trouble and hints):
        return trouble
    robots = [dataclasses.replace(m.robot, at=m.progress.pose) for m in members]
    spot = nearest_good_spot(fleet.site, task.at, [robot for robot in robots if robot.can_do(task)])
    return f"{trouble}; the nearest good spot is {spot}" if spot else trouble

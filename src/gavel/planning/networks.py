"""Each robot's schedule in a plan, with the bounds that the rest of the fleet puts on it."""

from dataclasses import replace

from gavel.mission.model import Mission
from gavel.planning.evaluation import Schedule, Visit
from gavel.planning.result import Plan
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.timing import retime
from gavel.planning.workload import Workload
from gavel.travel.site import Site


def networks_of(fleet: Schedules) -> dict[str, Schedule]:
    """The schedules of a fleet whose windows are loose, by robot."""
    workload, networks = fleet.workload, {}
    for robot, (route, (order, legs, _, stn, _)) in enumerate(
        zip(workload.routes, fleet.schedules, strict=True)
    ):
        stops = tuple(fleet.stops(order))
        visits = tuple(
            Visit(stop.task.id, float(start), float(start + stop.task.duration))
            for stop, start in zip(stops, stn.starts, strict=True)
        )
        finish, metres = float(stn.makespan), float(sum(workload.route_metres(robot, order)))
        level = route.condition.level_at(finish)
        networks[route.robot.id] = Schedule(visits, finish, metres, level, legs, route, stops)
    return networks


def with_networks(plan: Plan, mission: Mission, site: Site) -> Plan:
    """A plan whose visits have been changed, with networks in which none starts any sooner."""
    starts = {visit.task: visit.start for visits in plan.schedules.values() for visit in visits}
    tasks = tuple(
        replace(task.among(starts), earliest_start=starts[task.id])
        for task in plan.tasks
        if task.id in starts
    )
    routes = tuple(
        Route.at_rest(robot, tuple(visit.task for visit in plan.schedules[robot.id]))
        for robot in mission.robots
    )
    fleet = Schedules(Workload(Snapshot(routes, tasks), site, "on demand"))
    retime(fleet, loose=True)
    return replace(plan, networks=networks_of(fleet))

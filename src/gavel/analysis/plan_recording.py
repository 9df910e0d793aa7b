"""A plan as the run that it describes, so that it can be drawn like one."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gavel.analysis.recording import Activity, Interval, PlannedStart, Recording
from gavel.analysis.robot_log import legs, with_steps_between_floors
from gavel.mission.building import FLOOR_SPACING, Closure
from gavel.mission.model import Battery, Mission, Pose, Robot, Task
from gavel.mission.series import as_planned
from gavel.mission.wording import quote
from gavel.planning.result import Plan
from gavel.planning.service import ChargeTime, TimeUse, waits_by_task
from gavel.protocol.result import RunResult, TaskResult
from gavel.travel.router import Floats, Router
from gavel.travel.site import Site


class _Stop(NamedTuple):
    start: float
    finish: float
    at: Pose
    activity: Activity
    name: str


def record_plan(mission: Mission, site: Site, plan: Plan) -> Recording:
    """Each robot leaves as soon as it is free, and waits at the task or the charger."""
    tasks = {task.id: task for task in as_planned(mission).tasks}
    end = _end(plan)
    tracks, spells, distances = {}, {}, {}
    for robot in mission.robots:
        stops = _stops(robot, plan, tasks, site)
        tracks[robot.id], spells[robot.id], distances[robot.id] = _drive(
            robot, site.router_for(robot), stops, end
        )
    return Recording(
        result=RunResult(
            _results(plan, tasks),
            plan.makespan,
            plan.distance,
            0,
            clock=mission.clock,
            objective=plan.objective,
            charges=plan.charges,
            time_use=time_use(mission, site, plan),
            lowest_levels=lowest_levels(mission, site, plan),
        ),
        tasks=tasks,
        robots={robot.id: robot for robot in mission.robots},
        promises={
            visit.task: PlannedStart(robot, visit.start)
            for robot, visits in plan.schedules.items()
            for visit in visits
        },
        tracks=tracks,
        spells=spells,
        distances=distances,
        places=dict(mission.places),
        begin=0.0,
        end=end,
        levels=_levels(mission, site, plan),
        chargers=site.chargers,
        map=site.map,
        keepout=site.keepout,
        graph=site.graph,
        building=site.building,
        plans=site.plans,
        closures=sorted(_closures(mission, end), key=lambda closure: closure.since),
        is_plan=True,
    )


def time_use(mission: Mission, site: Site, plan: Plan) -> dict[str, TimeUse]:
    """Each robot's seconds up to the makespan."""
    tasks, uses = {task.id: task for task in plan.tasks or as_planned(mission).tasks}, {}
    for robot in mission.robots:
        router, place, time = site.router_for(robot), robot.at, 0.0
        seconds = dict.fromkeys((Activity.DRIVING, Activity.PERFORMING, Activity.CHARGING), 0.0)
        for stop in _stops(robot, plan, tasks, site):
            start, finish = min(stop.start, plan.makespan), min(stop.finish, plan.makespan)
            trip = robot.travel_time(router.distance(place, stop.at))
            seconds[Activity.DRIVING] += min(trip, start - time)
            seconds[stop.activity] += finish - start
            place, time = stop.at, finish
        driving, working, charging = seconds.values()
        idle = max(0.0, plan.makespan - driving - working - charging)
        uses[robot.id] = TimeUse(driving, working, charging, idle)
    return uses


def lowest_levels(mission: Mission, site: Site, plan: Plan) -> dict[str, float]:
    return {id: float(rows[:, 1].min()) for id, rows in _levels(mission, site, plan).items()}


def _closures(mission: Mission, end: float) -> Iterator[Closure]:
    """Those of the zones' timetables."""
    for zone in (zone for zone in mission.zones if not zone.is_closed_for_good):
        for closing in zone.closed:
            counts = itertools.count() if closing.every else range(1)
            spans = (closing.span(count, mission.clock) for count in counts)
            for since, until in itertools.takewhile(lambda span: span[0] < end, spans):
                if until > 0:
                    yield Closure(
                        zone.id, zone.area, since, until, f"zone {quote(zone.id)} is closed"
                    )


def _end(plan: Plan) -> float:
    return max([plan.makespan, *(charge.finish for charge in plan.charges)])


def _results(plan: Plan, tasks: Mapping[str, Task]) -> dict[str, TaskResult]:
    visits = [(robot, visit) for robot, own in plan.schedules.items() for visit in own]
    waits, late = waits_by_task(tasks, {v.task: v.finish for _, v in visits}), plan.late
    results = {
        name: TaskResult(name, "failed", None, None, None, reason)
        for name, reason in plan.unallocated
    }
    for robot, (name, start, finish) in visits:
        results[name] = TaskResult(
            name, "succeeded", robot, start, finish, None, waits.get(name), late.get(name)
        )
    return {name: results[name] for name in tasks}


def _stops(robot: Robot, plan: Plan, tasks: Mapping[str, Task], site: Site) -> list[_Stop]:
    work = [
        _Stop(start, finish, tasks[name].at, Activity.PERFORMING, name)
        for name, start, finish in plan.schedules.get(robot.id, ())
    ]
    charges = [
        _Stop(start, finish, site.chargers[charger], Activity.CHARGING, charger)
        for id, charger, start, finish in plan.charges
        if id == robot.id
    ]
    return sorted([*work, *charges], key=lambda stop: stop[:2]) if charges else work


def _drive(
    robot: Robot, router: Router, stops: Iterable[_Stop], end: float
) -> tuple[Floats, list[Interval], float]:
    place, time, distance = robot.at, 0.0, 0.0
    rows, spells = [np.array([[0.0, place.x, place.y]])], []
    for stop in stops:
        corners, metres = router.path(place, stop.at), router.distance(place, stop.at)
        arrival = min(time + robot.travel_time(metres), stop.start)
        driven = legs(corners)
        is_ride = abs(np.diff(corners[:, 0])) >= FLOOR_SPACING / 2
        rides = is_ride * max(metres - driven.sum(), 0.0) / max(is_ride.sum(), 1)
        marks = np.append(0.0, (driven + rides).cumsum())
        if marks[-1] > 0:
            rows.append(np.column_stack([time + (arrival - time) * marks / marks[-1], corners]))
        spells += [
            Interval(time, arrival, Activity.DRIVING, stop.name),
            Interval(arrival, stop.start, Activity.WAITING, stop.name),
            Interval(stop.start, stop.finish, stop.activity, stop.name),
        ]
        place, time, distance = stop.at, stop.finish, distance + driven.sum()
    spells.append(Interval(time, end, Activity.IDLE, ""))
    track = with_steps_between_floors(np.vstack(rows))
    return track, [spell for spell in spells if spell.end > spell.begin], distance


def _levels(mission: Mission, site: Site, plan: Plan) -> dict[str, Floats]:
    """None for a plan that leaves out charging."""
    return {
        robot.id: _course(
            robot.battery, (c for c in plan.charges if c.robot == robot.id), _end(plan)
        )
        for robot in mission.robots
        if robot.battery and site.chargers and plan.includes_waits
    }


def _course(battery: Battery, charges: Iterable[ChargeTime], end: float) -> Floats:
    rows = [(0.0, battery.level)]

    def go_on(until: float, rate: float) -> None:
        time, level = rows[-1]
        limit = float(rate > 0)
        if (reached := time + (limit - level) / rate) < until:
            rows.extend([(reached, limit), (until, limit)])
        else:
            rows.append((until, level + rate * (until - time)))

    for charge in charges:
        go_on(charge.start, -1 / battery.lasts)
        go_on(charge.finish, 1 / battery.charges_in)
    go_on(end, -1 / battery.lasts)
    return np.array(rows)

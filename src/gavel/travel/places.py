"""Finds the places of a mission that no robot can get to, before any robot moves."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from gavel.errors import Problem
from gavel.mission.advice import warn
from gavel.mission.building import FLOOR_SPACING, Polygon, Zone
from gavel.mission.files.fields import with_lines
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.mission.tie_checks import Complaint, shortages, teams
from gavel.mission.wording import listing, quote
from gavel.travel.areas import KEEP_OUT, area_of
from gavel.travel.floor_plan import FAR_FROM_GRAPH
from gavel.travel.grid_geometry import Flags
from gavel.travel.keepout_router import KeepoutRouter
from gavel.travel.lift_areas import cabin
from gavel.travel.map_router import MapRouter
from gavel.travel.occupancy import UNKNOWN, WALL
from gavel.travel.router import Router, points
from gavel.travel.site import Site

_MOST_WARNINGS = 20
_DOOR_STEP, _NEAR_A_WALL = 0.05, 2.0  # Metres.
_NO_WAY_BACK = "which cannot be left: no edges of the graph lead back (each goes one way). Add one."
_IN_ZONE = "in a keep-out zone"


def check_places(mission: Mission, site: Site) -> list[Problem]:
    """Every start, home and task that is off the map or graph, too near a wall or zone, or cut off.

    A task is fine if one robot that may do it can stand there and get there from its start.
    A bad place that is named but not used gets an InputWarning.
    """
    if site.map is None and site.graph is None and not site.building:
        return []

    def problem(found: tuple[tuple[str, str], str]) -> Problem:
        return Problem(found[1], *mission.sources.get(found[0], Source("")))

    if at_fault := [*_check_building(mission, site)]:
        return list(map(problem, at_fault))

    def problems_of(mission: Mission) -> list[Problem]:
        found = (*_check_robots(mission, site), *_check_chargers(mission, site))
        return [*map(problem, found), *_check_tasks(mission, site)]

    problems, shut_in = problems_of(mission), [*_shut_in(mission, site)]
    doubts = [(("robot", robot.id), message) for robot, message in shut_in]
    if shut_in:  # What would be sound if they were let out is no problem of its own.
        let_out = {robot.id: robot for robot, _ in shut_in}
        freed = replace(mission, robots=tuple(let_out.get(r.id, r) for r in mission.robots))
        if len(others := problems_of(freed)) < len(problems):
            problems, doubts = [*map(problem, doubts), *others], []
    for doubt in islice(doubts if shut_in else _unused_doubts(mission, site), _MOST_WARNINGS):
        warn(problem(doubt))
    if problems:
        return problems
    complaints = team_complaints(site, mission.tasks, mission.robots)
    return [problem((("task", tasks[-1].id), message)) for tasks, message in complaints]


def team_complaints(
    site: Site, tasks: Sequence[Task], robots: Sequence[Robot]
) -> Iterator[Complaint]:
    """Tasks that are under way at once, where too few robots fit into a zone or can get there."""
    if not (robots and any(task.starts_with for task in tasks)):
        return
    site, by_id = site.with_closed(()), {task.id: task for task in tasks}
    reach = min(robot.radius for robot in robots) + KEEP_OUT
    for team in teams(by_id):
        for zone in (zone for zone in site.building.zones if zone.capacity):
            inside = [task for task in team if area_of(zone.area).gap(task.at) < reach]
            if len(inside) > zone.capacity:
                yield (
                    inside,
                    f"tasks {listing(task.id for task in inside)} are under way at once in or near "
                    f"zone {quote(zone.id)}, which holds only {zone.capacity}. "
                    'Raise its "capacity", or move a task.',
                )

    def is_able(robot: Robot, task: Task) -> bool:
        return robot.can_do(task) and bool(_served(site, robot, [task.at])[0])

    yield from shortages(by_id, robots, is_able, "may do them and can get there")


def keepout_trouble(site: Site, pose: Pose, radius: float) -> str:
    """How a keep-out zone stops a robot of this radius from standing there, if one does."""
    plan = site.plan_at(pose)
    router = plan.router(radius)
    if plan.map is None or plan.keepout is None or not isinstance(router, KeepoutRouter):
        return ""
    cell = plan.map.cell_at(pose.x, pose.y)
    if cell is not None and plan.keepout.covers(pose.x, pose.y) and plan.map.cells[cell] != WALL:
        return _IN_ZONE
    return "too near a keep-out zone" if router.is_closed(pose) else ""


def building_trouble(site: Site, pose: Pose, robots: Sequence[Robot]) -> str:
    """How a zone or a lift stops all these robots from standing there, if one does."""
    reach = min((robot.radius for robot in robots), default=0.0) + KEEP_OUT
    for lift in site.building.lifts:
        if any(cabin(stop).gap(pose) < reach for stop in lift.stops):
            return f"in or too near lift {quote(lift.id)}"
    for zone in site.building.zones:
        is_barred = not any(zone.admits(robot.capabilities) for robot in robots)
        if is_barred and area_of(zone.area).gap(pose) < reach:
            return f"in or too near {_barring(zone)}"
    return ""


def _barring(zone: Zone) -> str:
    why = "is closed for good" if zone.is_closed_for_good else f"requires {listing(zone.requires)}"
    return f"zone {quote(zone.id)}, which {why}"


def _check_building(mission: Mission, site: Site) -> Iterator[tuple[tuple[str, str], str]]:
    """Lifts in which no robot can stand, and zones and doors that do not fit their maps."""
    radius = min((robot.radius for robot in mission.robots), default=0.0)
    for lift in site.building.lifts:
        for stop in lift.stops:
            if not site.can_stand(stop, radius):
                cause = _cause_on_floor(
                    site, stop, Robot("any", stop, radius=radius), "any robot", 1
                )
                where = (
                    f"{site.building.show(stop, exact=True)}, {cause}. Its cabin must be free floor"
                )
                yield ("lift", lift.id), f"lift {quote(lift.id)} stops at {where}."
    shapes = [("zone", zone.id, zone.area) for zone in site.building.zones]
    for kind, name, corners in shapes + [("door", d.id, d.between) for d in site.building.doors]:
        if site.plan_at(corners[0]).map is not None:
            if site.is_off_the_map(corners):
                advice = "Check its coordinates" + " and its floor" * (len(site.plans) > 1)
                yield (kind, name), f"{kind} {quote(name)} is off the map. {advice}."
            elif kind == "door" and (trouble := _door_trouble(site, corners, radius)):
                yield (kind, name), f"door {quote(name)} {trouble}."


def _door_trouble(site: Site, posts: Polygon, radius: float) -> str:
    """Why a door on a map would never be asked to open, or not by every robot that passes."""
    router, (one, other) = site.plan_at(posts[0]).router(radius), points(posts)
    width = math.dist(one, other)

    def is_free(metres: Iterable[float]) -> list[bool]:
        return [router.is_free(Pose(*(one + (other - one) * at / width))) for at in metres]

    if not any(is_free(np.arange(0.0, width, _DOOR_STEP))):
        return "has no room for a robot between its posts. Move it, or erase its leaf from the map"
    steps = np.arange(0.0, _NEAR_A_WALL, _DOOR_STEP)
    for post, free in ((posts[0], is_free(-steps)), (posts[1], is_free(width + steps))):
        if all(free[: math.ceil(radius / _DOOR_STEP) + 1]) and not all(free):
            where = site.building.show(post, exact=True)
            return f"leaves room for a robot beside its post at {where}. Move that to the wall"
    return ""


def nearest_good_spot(site: Site, pose: Pose, robots: Sequence[Robot]) -> str:
    """Where one of the robots could go instead, and how far that is; or nothing."""
    spot = min(_good_spots(site, pose, robots), key=pose.distance_to, default=None)
    if spot is None:
        return ""
    return f"{site.building.show(spot, exact=True)}, {pose.distance_to(spot):.2f} m away"


def _unused_doubts(mission: Mission, site: Site) -> Iterator[tuple[tuple[str, str], str]]:
    """Before there is a robot, a place needs room for one of the default size."""
    used = {pose for robot in mission.robots for pose in (robot.at, robot.home)}
    used |= {task.at for task in mission.tasks}
    charged = {
        name for robot in mission.robots if robot.battery for name in site.chargers_of(robot)
    }
    unused = {
        name: at for name, at in mission.places.items() if at not in used and name not in charged
    }
    for robot in sorted(mission.robots, key=lambda robot: robot.radius):
        if unused:
            served = _served(site, robot, list(unused.values()))
            unused = dict(compress(unused.items(), ~served))
    for name, at in unused.items():
        robots = mission.robots or [Robot("any", at)]
        if mission.robots or not _starts_well(site, robots[0]):
            trouble = _trouble(site, at, robots)
            yield ("place", name), f'place "{name}", which nothing uses yet, is at {trouble}'


def _shut_in(mission: Mission, site: Site) -> Iterator[tuple[Robot, str]]:
    """Robots that can get to no task, and to fewer places than lie joined outside.

    Each comes as it would be among those places, with its problem. Without tasks, places count.
    """
    named = (*mission.places.values(), *(robot.home for robot in mission.robots))
    goals = list(dict.fromkeys(task.at for task in mission.tasks) or filter(None, named))
    every = list(dict.fromkeys([*goals, *filter(None, named)]))
    for robot in mission.robots:
        plan, router = site.plan_at(robot.at), _router(site, robot)
        if not (isinstance(plan.router(robot.radius), MapRouter) and _starts_well(site, robot)):
            continue
        free = (at for at in goals if at != robot.at and _can_stand(site, robot, at))
        if (first := next(free, None)) is None or router.distance(robot.at, first) < math.inf:
            continue
        places = [at for at in every if _can_stand(site, robot, at)]
        inside, outside = (
            list(compress(places, row))
            for row in np.isfinite(router.distances([robot.at, first], places))
        )
        has_work = any(task.at in inside for task in mission.tasks)
        if has_work or len(outside) <= max(len(inside), 1):
            continue
        stops = [stop for lift in site.building.lifts for stop in lift.stops]
        ways_out = (at for at in (*outside, *stops) if site.plan_at(at) is plan)
        if way_out := next((at for at in ways_out if router.distance(at, first) < math.inf), None):
            what = "every task" if mission.tasks else "most places"
            cause = _cut_off_by(site, way_out, robot, what) if site.building else ""
            if not cause:
                spot = nearest_good_spot(site, robot.at, [replace(robot, at=way_out)])
                cause = f"cut off from {what}: no way out is wide enough"
                cause += f". The nearest good spot is {spot}" * bool(spot)
            where = site.building.show(robot.at, exact=True)
            yield replace(robot, at=first), f'robot "{robot.id}" starts at {where}, {cause}.'


def _check_robots(mission: Mission, site: Site) -> Iterator[tuple[tuple[str, str], str]]:
    for robot in mission.robots:
        if not _starts_well(site, robot):
            trouble = _trouble(site, robot.at, [robot])
            yield ("robot", robot.id), f'robot "{robot.id}" starts at {trouble}'
        home = robot.home
        if home is not None and home != robot.at and not _served(site, robot, [home]).all():
            trouble = _trouble(site, home, [robot])
            yield ("robot", robot.id), f'the home of robot "{robot.id}" is at {trouble}'
        elif home is not None and (cause := _dead_end(mission, site, robot, home)):
            trouble = f"{site.building.show(home, exact=True)}, {cause}"
            yield ("robot", robot.id), f'the home of robot "{robot.id}" is at {trouble}'


def _check_chargers(mission: Mission, site: Site) -> Iterator[tuple[tuple[str, str], str]]:
    for name in mission.chargers:
        at, powered = mission.places.get(name), (each for each in mission.robots if each.battery)
        robots = [robot for robot in powered if name in site.chargers_of(robot)]
        if not robots:
            continue
        if at and not any(_served(site, robot, [at]).all() for robot in robots):
            yield ("place", name), f'charger "{name}" is at {_trouble(site, at, robots)}'
        elif at and (cause := max(_dead_end(mission, site, robot, at) for robot in robots)):
            where = site.building.show(at, exact=True)
            yield ("place", name), f'charger "{name}" is at {where}, {cause}'


def _dead_end(mission: Mission, site: Site, robot: Robot, place: Pose) -> str:
    """How one-way zones or edges would keep a robot from its work, once it had gone to a place."""
    if any(zone.direction is not None for zone in site.building.zones):
        tasks = list({task.at: None for task in mission.tasks if robot.can_do(task)}) or [robot.at]
        before, after = np.isfinite(site.router_for(robot).distances([robot.at, place], tasks))
        lost = next(compress(tasks, before & ~after), None)
        if lost and (zones := zones_in_the_way(site, robot, place, lost)):
            return f"from which no way leads back past {zones}."
    return _NO_WAY_BACK * _is_dead_end(mission, site, robot, place)


def _is_dead_end(mission: Mission, site: Site, robot: Robot, place: Pose) -> bool:
    """Whether one-way edges lead the robot there, but not back, or to none of its tasks.

    Back is to the largest part of the graph that it can get to and drive round in.
    """
    router, graph = _router(site, robot), site.plan_at(place).graph
    if graph is None or math.isinf(router.distance(robot.at, place)):
        return False
    parts, nodes = graph.parts, [Pose(x, y) for x, y in graph.nodes.tolist()]
    metres = router.distances([robot.at], nodes)[0]
    hub = np.lexsort((metres, -np.bincount(parts)[parts] * np.isfinite(metres)))[0]
    tasks = list({task.at for task in mission.tasks if robot.can_do(task)})
    before, after = np.isfinite(router.distances([robot.at, place], tasks))
    return math.isinf(router.distance(place, nodes[hub])) or bool(before.any() > after.any())


def _check_tasks(mission: Mission, site: Site) -> Iterator[Problem]:
    """Tasks at one bad place are one problem."""
    unserved = list(mission.tasks)
    for robot in sorted(mission.robots, key=lambda robot: robot.radius):
        wanted = [task for task in unserved if robot.can_do(task)]
        served = _served(site, robot, [task.at for task in wanted])
        done = {task.id for task, is_served in zip(wanted, served, strict=True) if is_served}
        unserved = [task for task in unserved if task.id not in done]
    alike: dict[tuple[Pose, tuple[int, ...]], list[str]] = {}
    for task in unserved:
        if eligible := tuple(n for n, robot in enumerate(mission.robots) if robot.can_do(task)):
            alike.setdefault((task.at, eligible), []).append(task.id)
    for (at, eligible), names in alike.items():
        sources = [mission.sources.get(("task", name), Source("")) for name in names]
        trouble = _trouble(site, at, [mission.robots[n] for n in eligible])
        problem = Problem(f'task "{names[0]}" is at {trouble}', *sources[0])
        yield with_lines(problem, dict.fromkeys(source.line for source in sources))


def _starts_well(site: Site, robot: Robot) -> bool:
    return _can_stand(site, robot, robot.at)


def _can_stand(site: Site, robot: Robot, place: Pose) -> bool:
    is_free = not site.building or _router(site, robot).is_free(place)
    return is_free and site.can_stand(place, robot.radius)


def _router(site: Site, robot: Robot) -> Router:
    return site.router_for(robot) if site.building else site.router(robot.radius)


def _served(site: Site, robot: Robot, places: Sequence[Pose]) -> Flags:
    """Where the robot can go. A bad start is one problem, so it cuts nothing off."""
    router = _router(site, robot)
    served = np.array([_can_stand(site, robot, place) for place in places], dtype=np.bool_)
    if _starts_well(site, robot):
        served &= np.isfinite(router.distances([robot.at], places)[0])
    return served


def _trouble(site: Site, pose: Pose, robots: Sequence[Robot]) -> str:
    """Where the place is, what is wrong with it, and where it could go."""
    smallest = min(robots, key=lambda robot: robot.radius)
    who = f'robot "{smallest.id}"' if len(robots) == 1 else "every robot that could do it"
    if site.building and site.can_stand(pose, smallest.radius):
        cause = building_trouble(site, pose, robots) or _cut_off_by(site, pose, smallest, who)
        if cause:
            return f"{site.building.show(pose, exact=True)}, {cause}."
    spot = nearest_good_spot(site, pose, robots)
    advice = f" The nearest good spot is {spot}." if spot else ""
    cause = _cause_on_floor(site, pose, smallest, who, len(robots))
    return f"{site.building.show(pose, exact=True)}, {cause}.{advice}"


def _cut_off_by(site: Site, pose: Pose, robot: Robot, who: str) -> str:
    """The zones that keep a robot from a place, or that no lift leads there."""
    if site.router_without_zones(robot).distance(robot.at, pose) == math.inf:
        is_elsewhere = site.building.floor_of(pose) != site.building.floor_of(robot.at)
        return f"cut off from {who}: no lift and no way from one leads there" * is_elsewhere
    return f"cut off from {who} by {zones_in_the_way(site, robot, robot.at, pose) or 'its zones'}"


def what_bars(site: Site, robot: Robot, source: Pose, target: Pose) -> str:
    """In words, the zones or the edges that leave a robot no way, if any do."""
    graph = site.plan_at(source).graph
    is_one_way = graph is not None and graph.has_dead_ends and _can_stand(site, robot, source)
    return zones_in_the_way(site, robot, source, target) or "the graph's one-way edges" * is_one_way


def zones_in_the_way(site: Site, robot: Robot, source: Pose, target: Pose) -> str:
    """In words, the zones that forbid the way which the robot would take without any zones."""
    if not site.building.zones:
        return ""
    corners = site.router_without_zones(robot).path(source, target)
    starts, ends = corners[:-1], corners[1:]
    on_a_floor = np.hypot(*(ends - starts).T) < FLOOR_SPACING / 2
    starts, ends, zones = starts[on_a_floor], ends[on_a_floor], []
    for zone in site.building.zones:
        is_met = ~area_of(zone.area).keeps_out(starts, ends, robot.radius + KEEP_OUT)
        is_met |= area_of(zone.area).contains(starts)
        if is_met.any() and not zone.admits(robot.capabilities):
            zones.append(_barring(zone))
        elif zone.direction is not None:
            along = (ends - starts)[is_met] @ (math.cos(zone.direction), math.sin(zone.direction))
            zones += [f"zone {quote(zone.id)}, which is one-way"] * bool((along < 0).any())
    return ", or ".join(zones[:3])


def _cause_on_floor(site: Site, pose: Pose, smallest: Robot, who: str, robots: int) -> str:
    plan = site.plan_at(pose)
    if plan.graph is not None and not site.can_stand(pose, smallest.radius):
        gap = f"{round(plan.graph.distance_to(pose.x, pose.y), 1):.10g} m from the route graph"
        return (
            f"{gap}, over the limit of {FAR_FROM_GRAPH:g} m. Check the coordinates, or add a node"
        )
    if plan.map is None:
        return f"cut off from {who}: no edges of the graph lead there (each goes one way)"
    cell = plan.map.cell_at(pose.x, pose.y)
    if cell is None:
        left, bottom, right, top = (site.drawn[site.plans.index(plan)].map or plan.map).bounds
        return f"off the map, where x is {left:g} to {right:g} and y is {bottom:g} to {top:g}"
    if plan.map.cells[cell] == WALL:
        return "inside a wall"
    size = f"radius {smallest.radius:g} m" + (" or more" if robots > 1 else "")
    if zone := keepout_trouble(site, pose, smallest.radius):
        return zone if zone == _IN_ZONE else f"{zone} for {who} ({size})"
    if plan.map.cells[cell] == UNKNOWN:
        return "inside a wall or an area that the map marks as unknown"
    if not plan.router(smallest.radius).is_free(pose):
        return f"too near a wall for {who} ({size})"
    zones = "" if plan.keepout is None else " and clear of the keep-out zones"
    return f"cut off from {who} ({size}): no way there is wide enough{zones}"


def _good_spots(site: Site, pose: Pose, robots: Sequence[Robot]) -> list[Pose]:
    """For each size of robot, the nearest place that one of that size can get to."""
    spots, plan = [], site.plan_at(pose)
    for radius in sorted({robot.radius for robot in robots}):
        router = plan.router(radius)
        starts = [robot.at for robot in robots if robot.radius == radius]
        starts = [
            start for start in starts if site.plan_at(start) is plan and router.is_free(start)
        ]
        if isinstance(router, MapRouter):
            spots.append(router.nearest_free(pose, starts))
        elif plan.graph is not None:
            nodes = [Pose(round(x, 2), round(y, 2)) for x, y in plan.graph.nodes.tolist()]
            reached = np.isfinite(router.distances(starts, nodes)).any(axis=0) | (not starts)
            spots += [nodes[index] for index in np.flatnonzero(reached)]
    return [spot for spot in spots if spot is not None]

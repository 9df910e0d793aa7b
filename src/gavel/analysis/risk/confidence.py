"""Plans that promise only what they will keep with a given probability.

The mission is planned for robots that are slower by a few steps, up to the one at which every
single trip is covered. Each plan is tried against sampled trips, and loses the tasks that are late
too often. Delays average out along a route and vanish in a wait, so a small step is often enough,
and the plan that keeps the most wins. Its times are those of the robots' true speeds.
"""

import dataclasses
import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from gavel import planning
from gavel.analysis.risk.closings import Closings
from gavel.analysis.risk.start_times import StartTimes
from gavel.errors import InputError
from gavel.mission import Faults, Mission, Task
from gavel.mission.model import EPSILON
from gavel.mission.series import as_planned
from gavel.planning import Plan, PlanOptions
from gavel.planning.evaluation import Visit
from gavel.planning.networks import with_networks
from gavel.planning.objectives import with_objective
from gavel.planning.result import Unallocated
from gavel.planning.snapshot import Orders
from gavel.planning.trading import default_iterations
from gavel.protocol.auctioneer.deferred import Deferred
from gavel.travel.router import Floats
from gavel.travel.site import Site

_STEPS = (0.0, 0.4, 0.7, 1.0)  # Shares of the caution that one trip alone would need.
_HIGHEST = 0.999  # The draws cannot tell more.


def with_noise(mission: Mission, faults: Faults | None) -> Mission:
    """As in simulation, a faults file's noise comes before the robots' own spreads."""
    if faults is None or not faults.noise:
        return mission
    robots = tuple(dataclasses.replace(robot, spread=faults.noise) for robot in mission.robots)
    return dataclasses.replace(mission, robots=robots)


def check_confidence(mission: Mission, confidence: float) -> None:
    if not 0.5 <= confidence <= _HIGHEST:
        raise InputError(
            f"confidence must be from 0.5 to {_HIGHEST}, such as 0.95, not {confidence:g}."
        )
    if not any(robot.spread for robot in mission.robots):
        raise InputError(
            "confidence needs to know how much travel times vary. Give a calibration with a "
            "spread, from `gavel calibrate`, or a faults file with noise."
        )


def confident_plan(mission: Mission, options: PlanOptions, site: Site, confidence: float) -> Plan:
    """A plan in which each task is on time with this probability, before any re-auction.

    A task that may miss only its `due` is kept. `doubtful_dues` names those.
    """
    check_confidence(mission, confidence)
    options, mission = with_objective(options, mission), as_planned(mission)
    if options.time_limit is not None:
        options = dataclasses.replace(options, time_limit=options.time_limit / len(_STEPS))
    start_times = StartTimes(mission, site.router_for, options.seed, Closings(mission, site))
    caution = NormalDist().inv_cdf(confidence)
    priorities = {task.id: task.priority for task in mission.tasks}
    plans: list[Plan] = []
    doubts: list[int] = []
    for step in _STEPS:
        drafted = planning.plan(_slowed(mission, step * caution), options, site)
        plans.append(_pruned(mission, drafted, start_times, confidence))
        doubts.append(len(_doubtful(plans[-1], start_times, confidence)))
        if len(plans[-1].unallocated) == len(drafted.unallocated) and not doubts[-1]:
            break  # More caution would place no more.

    def merit(plan: Plan) -> list[int]:
        placed = (visit.task for visits in plan.schedules.values() for visit in visits)
        return sorted((priorities[name] for name in placed), reverse=True)

    best, _ = max(zip(plans, doubts, strict=True), key=lambda each: (merit(each[0]), -each[1]))
    return dataclasses.replace(
        with_networks(best, mission, site),
        unallocated=_explained(mission, best, plans[0], confidence),
        planning_seconds=sum(plan.planning_seconds for plan in plans),
        proven=best.proven if best is plans[0] and len(plans) == 1 else None,
    )


def doubtful_dues(
    mission: Mission, plan: Plan, site: Site, confidence: float, seed: int
) -> dict[str, float]:
    """The chance of meeting its `due`, for each planned task that has less than `confidence`."""
    start_times = StartTimes(as_planned(mission), site.router_for, seed, Closings(mission, site))
    return _doubtful(plan, start_times, confidence)


def _doubtful(plan: Plan, start_times: StartTimes, confidence: float) -> dict[str, float]:
    chances = {
        task.id: float((starts[1:] + task.duration <= task.due + EPSILON).mean())
        for task, starts, _ in (start_times.starts(orders_of(plan)) if plan.late else ())
    }
    return {name: chance for name, chance in chances.items() if chance < confidence}


def known_at_start(mission: Mission) -> Mission:
    """Without its series, and the tasks of which the fleet hears later."""
    later = Deferred()
    held = [dataclasses.replace(t, submit_at=math.inf) if t.every else t for t in mission.tasks]
    later.hold(held, 0.0)
    tasks = tuple(task for task in mission.tasks if task.id not in later.times)
    return dataclasses.replace(mission, tasks=tasks)


@dataclasses.dataclass(frozen=True)
class Opening:
    """What a fleet starts from. Without `orders`, it makes its own first plan."""

    mission: Mission
    options: PlanOptions
    orders: Orders | None = None


def confident_opening(
    mission: Mission, options: PlanOptions, site: Site, faults: Faults | None, confidence: float
) -> Opening:
    """The fleet follows a confident plan and does not trade, which would spend the slack.

    It still tries the tasks that were left out, after all others of their priority. The plan has
    only the tasks that are `known_at_start`.
    """
    options = with_objective(options, mission)  # Before any priority is lowered.
    if options.time_limit is None and options.iterations is None:
        options = dataclasses.replace(options, iterations=default_iterations(len(mission.tasks)))
    plan = confident_plan(known_at_start(with_noise(mission, faults)), options, site, confidence)
    unpromised = {entry.task for entry in plan.unallocated}
    lowest = min((task.priority for task in mission.tasks), default=0)
    tasks = tuple(
        dataclasses.replace(task, priority=lowest - 1)
        if task.id in unpromised and task.priority == lowest
        else task
        for task in mission.tasks
    )
    return Opening(
        dataclasses.replace(mission, tasks=tasks), without_trading(options), orders_of(plan)
    )


def without_trading(options: PlanOptions) -> PlanOptions:
    return dataclasses.replace(options, method="auction") if options.method == "trade" else options


def orders_of(plan: Plan) -> Orders:
    return {id: tuple(visit.task for visit in visits) for id, visits in plan.schedules.items()}


def _slowed(mission: Mission, deviations: float) -> Mission:
    factors = [math.exp(deviations * robot.spread) for robot in mission.robots]
    robots = tuple(
        dataclasses.replace(robot, speed=robot.speed / factor, overhead=robot.overhead * factor)
        for robot, factor in zip(mission.robots, factors, strict=True)
    )
    return dataclasses.replace(mission, robots=robots)


def _pruned(mission: Mission, plan: Plan, start_times: StartTimes, confidence: float) -> Plan:
    """The plan at the true speeds, without the tasks that are late too often or need such a one."""
    reasons, orders = dict(plan.unallocated), orders_of(plan)
    has_ties = any(task.tied_to for task in mission.tasks)  # Those left out then held others back.
    in_time: dict[str, NDArray[np.bool_]] = {}  # For each draw: it, and all that it comes after.

    def keeps(task: Task, starts: Floats) -> bool:
        if needed := next((name for name in task.after if name in reasons), None):
            reasons.setdefault(task.id, _needs(needed))
            return False
        own = (starts <= task.latest_start + EPSILON) & (starts < math.inf)
        aim = f"start by {task.latest_start:g} s"
        aim = "be in time, with its ties kept," if np.isinf(starts).any() else aim
        in_time[task.id] = np.all([own, *(in_time[name] for name in task.after)], axis=0)
        for draws, event in (
            (own, f"it would {aim}"),
            (in_time[task.id], "it and all that it comes after would be in time"),
        ):
            chance = float(draws[1:].mean())
            if chance < confidence or not draws[0]:
                share = (
                    f"{math.floor(1000 * chance) / 10:g}%" if chance >= 0.002 else "at most 0.5%"
                )
                odds = f"{share} of runs, under {_percent(confidence)}"
                reasons.setdefault(task.id, f"{event} in {odds}")
        return task.id not in reasons

    while True:
        kept = {
            t.id: (t, float(at[0]), metres) for t, at, metres in start_times.starts(orders, keeps)
        }
        pairs = [(task.id, mate) for task in mission.tasks for mate in task.bound_to]
        pairs += [(mate, name) for name, mate in pairs]
        bereft = {name: mate for name, mate in pairs if name in kept and mate not in kept}
        is_timed_alone = not has_ties or kept.keys() == {n for own in orders.values() for n in own}
        if not bereft and is_timed_alone:
            break
        orders = {robot: tuple(filter(kept.__contains__, own)) for robot, own in orders.items()}
        reasons |= {
            name: f'it belongs with "{mate}", which is left out' for name, mate in bereft.items()
        }
    visits = {name: Visit(name, at, at + task.duration) for name, (task, at, _) in kept.items()}
    return dataclasses.replace(
        plan,
        schedules={
            robot: tuple(visits[name] for name in order if name in kept)
            for robot, order in orders.items()
        },
        unallocated=tuple(
            Unallocated(t.id, reasons[t.id]) for t in mission.tasks if t.id in reasons
        ),
        makespan=max((visit.finish for visit in visits.values()), default=0.0),
        distance=sum(metres for _, _, metres in kept.values()),
    )


def _explained(
    mission: Mission, plan: Plan, plain: Plan, confidence: float
) -> tuple[Unallocated, ...]:
    """Only the `plain` plan's reasons have the robots' true speeds in their numbers."""
    left_out, reasons = dict(plan.unallocated), dict(plain.unallocated)
    crowded = f"no robot has room for it beside the slack that {_percent(confidence)} needs"

    def reason(task: Task) -> str:
        own = reasons.get(task.id, crowded)
        needed = next((name for name in task.after if name in left_out), None)
        if needed is None:
            return crowded if any(f'"{name}"' in own for name in task.after) else own
        # A task that is too risky takes its pickup or its tie along, and is the cause.
        is_cause = needed in task.bound_to and task.id in reasons and f'"{needed}"' not in own
        return f'{own}, so "{needed}" goes too' if is_cause else _needs(needed)

    return tuple(Unallocated(t.id, reason(t)) for t in mission.tasks if t.id in left_out)


def _needs(name: str) -> str:
    return f'it comes after "{name}", which is left out'


def _percent(share: float) -> str:
    return f"{100 * share:g}%"

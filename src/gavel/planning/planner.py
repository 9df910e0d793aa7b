"""The one way in to offline planning."""

import logging
import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from gavel.errors import InputError, Problem
from gavel.mission.model import Mission, Source, Task
from gavel.mission.series import as_planned
from gavel.planning import trading
from gavel.planning.auctions.deadline_aware import deadline_aware_auction
from gavel.planning.auctions.published import iterated_auction
from gavel.planning.auctions.rounds import Rounds
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.baselines.cbba import cbba
from gavel.planning.baselines.greedy import greedy
from gavel.planning.baselines.optimal import import_solver, optimal
from gavel.planning.bid_rules import GuardedRule, rules_by_robot
from gavel.planning.bids import BidTerms
from gavel.planning.networks import networks_of
from gavel.planning.objectives import ranked, with_objective
from gavel.planning.options import OWN_METHODS, PlanOptions
from gavel.planning.pricer import Appraisal, Pricer, objection
from gavel.planning.reasons import explain
from gavel.planning.result import Plan
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Snapshot
from gavel.planning.timing import retime
from gavel.planning.workload import Workload
from gavel.travel.site import Site

_logger = logging.getLogger(__name__)

_SEARCHES_WITH_RULES = 3  # The last leaves alone every robot that has turned down the others.


def plan(mission: Mission, options: PlanOptions | None = None, site: Site | None = None) -> Plan:
    """Allocate and schedule a valid mission's tasks. A `site` lends the ways it has found."""
    options = options or PlanOptions()
    refuse_unsupported(mission, options.method)
    options, mission = with_objective(options, mission), as_planned(mission)
    rules = rules_by_robot(options.bid_rule, mission.robots)
    site = site or Site.of(mission)
    if options.method == "optimal":
        import_solver()

    began, proven = time.perf_counter(), None
    workload = Workload(Snapshot.of(mission, counts_waits=options.objective == "wait"), site)
    guarded = {
        number: GuardedRule(rules[robot.id], robot)
        for number, robot in enumerate(mission.robots)
        if robot.id in rules
    }
    if options.method == "optimal":
        fleet, proven = optimal(workload, options)
    elif options.method == "greedy":
        fleet = greedy(workload, options)
    elif options.method == "cbba":
        fleet = cbba(workload)
    else:
        rule = WinnerRule(BidTerms.of(options), has_rules=bool(guarded))
        rounds = Rounds(Schedules(workload), rule, guarded)
        if options.method in OWN_METHODS:
            fleet = rounds.run_here(deadline_aware_auction(rounds, options.beta), guarded)
        else:
            fleet = rounds.run_here(iterated_auction(rounds, options), guarded)
    if options.method == "trade" and mission.tasks:
        # Loaded only now, the search takes over the memory that finding the ways has freed.
        spent, can_trade = time.perf_counter() - began, _prepare_trading()
        began = time.perf_counter() - spent
        fleet = _trade(fleet, site, options, guarded, spent=spent) if can_trade else fleet
    concluded = _conclude(fleet, options, began, proven)
    objective = options.objective if options.method in OWN_METHODS else None
    return replace(concluded, clock=mission.clock, objective=objective, tasks=mission.tasks)


def refuse_unsupported(mission: Mission, method: str) -> None:
    """Raise InputError, naming each constraint of the mission that the method cannot honour."""
    if method in OWN_METHODS:
        return
    tasks = mission.tasks
    is_ranked = len({task.priority for task in tasks}) > 1
    users = {
        "same_robot_as": [task for task in tasks if task.same_robot_as is not None],
        "starts_with": [task for task in tasks if task.starts_with],
        "min_gap": [task for task in tasks if task.min_gap and not task.starts_with],
        "max_gap": [task for task in tasks if task.max_gap < math.inf and not task.starts_with],
        "priority": [task for task in tasks if task.priority and is_ranked],
        "after": [task for task in tasks if task.after and method == "cbba"],
    }
    if method == "optimal":
        users.clear()
    users["due"] = [task for task in tasks if task.due < math.inf]

    def refusal(constraint: str, task: Task) -> Problem:
        return Problem(
            f'method "{method}" cannot honour {constraint}, which task "{task.id}" has. '
            'Use the default method, "trade".',
            *mission.sources.get(("task", task.id), Source("")),
        )

    if problems := [refusal(constraint, found[0]) for constraint, found in users.items() if found]:
        raise InputError(problems)


def _prepare_trading() -> bool:
    reason = trading.prepare()
    if reason is not None:
        _logger.warning("%s", reason)
    return reason is None


def _trade(
    fleet: Schedules,
    site: Site,
    options: PlanOptions,
    rules: Mapping[int, GuardedRule],
    *,
    spent: float,
) -> Schedules:
    """The search's result, if the robots' prices allow it."""
    workload, searches = fleet.workload, _SEARCHES_WITH_RULES if rules else 1
    if options.iterations is None:
        limit = trading.default_time_limit(len(workload.tasks))
        limit = limit if options.time_limit is None else options.time_limit - spent
        if limit <= 0:
            return fleet
        options = replace(options, time_limit=limit / searches)
    queues = zip(workload.routes, map(workload.names, fleet.orders), strict=True)
    snapshot = replace(workload.snapshot, routes=tuple(replace(r, order=o) for r, o in queues))
    refusals, index_of = Counter[str](), workload.index_of
    for _ in range(searches):
        orders = trading.search(snapshot.sparing(refusals), site, options, ways=workload.ways)
        traded = Schedules(workload, [[index_of[n] for n in orders[r.id]] for r in workload.robots])
        if not rules:
            return traded
        appraisals = _appraisals(fleet, traded, BidTerms.of(options), rules)
        placed = [ranked(workload.tasks[t] for t in each.holders) for each in (fleet, traded)]
        if not objection(appraisals, places_more=placed[1] > placed[0]):
            return traded
        refusals.update(workload.robots[robot].id for robot in rules)
    return fleet


def _appraisals(
    fleet: Schedules, traded: Schedules, terms: BidTerms, rules: Mapping[int, GuardedRule]
) -> dict[str, Appraisal]:
    """The prices of each robot whose queue a trade changes."""
    retime(fleet, loose=True)
    retime(traded, loose=True)
    appraisals = {}
    for robot, (before, after) in enumerate(zip(fleet.orders, traded.orders, strict=True)):
        if before != after:
            route, rule = fleet.workload.routes[robot], rules.get(robot)
            if rule:
                rule.begin_round()
            pricer = Pricer(route, fleet.router(robot), terms, rule)
            appraisals[route.robot.id] = pricer.appraise(fleet.stops(before), traded.stops(after))
    return appraisals


def _conclude(fleet: Schedules, options: PlanOptions, began: float, proven: bool | None) -> Plan:
    retime(fleet, loose=True)
    networks = networks_of(fleet)
    return Plan(
        method=options.method,
        schedules={robot: schedule.visits for robot, schedule in networks.items()},
        networks=networks,
        unallocated=explain(fleet, options.bid_rule is not None),
        makespan=max(schedule.finish for schedule in networks.values()),
        distance=sum(_metres(fleet, robot) for robot in range(len(fleet.orders))),
        proven=proven,
        planning_seconds=time.perf_counter() - began,
    )


def _metres(fleet: Schedules, robot: int) -> float:
    """What a robot drives. Its schedule's `distance` is more under a speed limit."""
    workload = fleet.workload
    places = [workload.robots[robot].at, *(workload.tasks[task].at for task in fleet.orders[robot])]
    return sum(map(fleet.router(robot).length, places, places[1:]))

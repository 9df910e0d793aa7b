"""The exact optimum (thesis figures 4.1, 5.1 and 6.1), as a model for OR-Tools' CP-SAT.

The thesis's programs need every task placed. This one places as many as can be, by priority, and
then minimises `alpha` times the makespan plus the rest times the fleet's travel time.
"""

import itertools
import math
import time
from typing import Any

from gavel.errors import GavelError, InputError
from gavel.planning.auctions.deadline_aware import deadline_aware_auction
from gavel.planning.auctions.rounds import Rounds
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.bids import BidTerms
from gavel.planning.options import PlanOptions
from gavel.planning.schedules import Schedules
from gavel.planning.timing import retime
from gavel.planning.workload import Workload

_DEFAULT_SECONDS = 60.0
_MOST_ARCS = 100_000
_TICKS_PER_SECOND = 1e6
_MOST_TICKS = 1e12
_WEIGHT_STEPS = 1000


def import_solver() -> Any:
    """OR-Tools' `cp_model` module."""
    try:
        from ortools.sat.python import cp_model
    except ImportError as error:
        raise GavelError(
            f'method "optimal" needs OR-Tools ({error}). Run: pip install ortools'
        ) from error
    return cp_model


def optimal(workload: Workload, options: PlanOptions) -> tuple[Schedules, bool]:
    """The best fleet found in the time limit, and whether it is proven to be the best there is."""
    seconds = _DEFAULT_SECONDS if options.time_limit is None else options.time_limit
    deadline, cp_model = time.monotonic() + seconds, import_solver()
    model = _Model(cp_model.CpModel(), workload, options.bid_weight)
    rounds = Rounds(Schedules(workload), WinnerRule(BidTerms.of(options)))
    best, proven = rounds.run_here(deadline_aware_auction(rounds, options.beta), {}), True
    for stage, objective in enumerate(model.objectives):
        score = model.score(best)
        if score[stage] > 0:
            if time.monotonic() >= deadline:
                return best, False
            solver = cp_model.CpSolver()
            solver.parameters.max_time_in_seconds = max(0.0, deadline - time.monotonic())
            solver.parameters.random_seed = options.seed % 2**31
            solver.parameters.num_workers = 8  # Fewer would leave out some of its strategies.
            model.prepare(objective, best)
            status = solver.solve(model.program)
            proven &= status == cp_model.OPTIMAL
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                found = Schedules(workload, model.orders(solver))
                best = found if model.score(found) < score else best
        if stage + 1 < len(model.objectives):
            model.program.add(objective <= model.score(best)[stage])
    return best, proven


class _Model:
    """Routes as circuits: one set for each kind of robot, in which every task is optional.

    Node t is task t, and node len(tasks) + r is where robot r starts. Times are whole ticks.
    `objectives` are minimised in turn: the tasks left out at each priority, then the cost.
    """

    def __init__(self, program: Any, workload: Workload, alpha: float) -> None:
        self.program, self._workload, self._alpha = program, workload, alpha
        self._tasks = tasks = range(len(workload.tasks))
        kinds = self._kinds()
        self._legs = [self._possible_legs(robots) for robots in kinds]
        self._add_times()
        self._arcs: list[dict[tuple[int, int], Any]] = []
        self._skips: list[list[Any]] = []
        self._left_out = [program.new_bool_var("") for _ in tasks]
        travel = sum(map(self._add_routes, kinds, self._legs))
        for task in tasks:
            program.add_exactly_one([self._left_out[task], *(~skip[task] for skip in self._skips)])
        makespan = self._add_windows_and_precedence()
        work = sum(self._durations[task] * (1 - self._left_out[task]) for task in tasks)
        program.add(len(workload.robots) * makespan >= work + travel)  # Implied, but aids proofs.
        self._forbid_deadlock()
        if any(len(group) > 1 for group in workload.group_of):
            self._add_partners()

        priorities = sorted({task.priority for task in workload.tasks}, reverse=True)
        self._levels = [[t for t in tasks if workload.tasks[t].priority == p] for p in priorities]
        weight = round(alpha * _WEIGHT_STEPS)
        self.objectives = [
            *(sum(self._left_out[task] for task in level) for level in self._levels),
            weight * makespan + (_WEIGHT_STEPS - weight) * travel,
        ]

    def score(self, fleet: Schedules) -> tuple[float, ...]:
        """What `objectives` come to for a fleet, with the cost in seconds."""
        retime(fleet, loose=True)
        makespan = max(schedule.stn.makespan for schedule in fleet.schedules)
        travel = sum(sum(schedule.legs) for schedule in fleet.schedules)
        left_out = (sum(task not in fleet.holders for task in level) for level in self._levels)
        return (*left_out, self._alpha * makespan + (1 - self._alpha) * travel)

    def prepare(self, objective: Any, start: Schedules) -> None:
        """Set what to minimise next, and where to start looking."""
        self.program.minimize(objective)
        self.program.clear_hints()
        used = {
            leg: len(self._tasks) + robot
            for robot, order in enumerate(start.orders)
            for leg in itertools.pairwise((len(self._tasks) + robot, *order))
        }
        for arcs in self._arcs:
            origins = {source for source, _ in arcs}
            for leg, arc in arcs.items():
                self.program.add_hint(arc, used.get(leg) in origins)

    def orders(self, solver: Any) -> list[list[int]]:
        following = dict(leg for arcs in self._arcs for leg in arcs if solver.value(arcs[leg]))
        orders: list[list[int]] = [[] for _ in self._workload.robots]
        for robot, order in enumerate(orders):
            node = len(self._tasks) + robot
            while node in following:
                order.append(node := following[node])
        return orders

    def _kinds(self) -> list[list[int]]:
        """The robots, grouped with those that differ only in where they start."""
        workload = self._workload
        kinds: dict[object, list[int]] = {}
        for index, robot in enumerate(workload.robots):
            travel = (robot.speed, robot.overhead, workload.first_stops[index])
            key = (travel, robot.capacity, workload.able[index].tobytes())
            kinds.setdefault(key, []).append(index)
        able = ((int(workload.able[robots[0]].sum()), len(robots)) for robots in kinds.values())
        arcs = sum(tasks * (tasks + robots) for tasks, robots in able)
        if arcs > _MOST_ARCS:
            raise InputError(
                f'method "optimal" would weigh {arcs:,} legs, over its limit of {_MOST_ARCS:,} '
                '(about 300 tasks with robots of one kind). Use the default method, "trade".'
            )
        return list(kinds.values())

    def _possible_legs(self, robots: list[int]) -> dict[tuple[int, int], float]:
        workload = self._workload
        tasks = [task for task in self._tasks if workload.able[robots[0], task]]
        legs = {
            (len(self._tasks) + robot, task): workload.seconds(robot, None, task)
            for robot, task in itertools.product(robots, tasks)
        }
        for source, target in itertools.permutations(tasks, 2):
            if target not in workload.parents[source]:
                legs[source, target] = workload.seconds(robots[0], source, target)
        return {leg: seconds for leg, seconds in legs.items() if seconds < math.inf}

    def _add_times(self) -> None:
        windows = self._workload.windows
        longest_leg = max((max(legs.values(), default=0.0) for legs in self._legs), default=0.0)
        self._horizon = 1 + max((window.earliest_start for window in windows), default=0.0)
        self._horizon += sum(t.duration + t.min_gap + longest_leg for t in self._workload.tasks)
        self._ticks_per_second = min(_TICKS_PER_SECOND, _MOST_TICKS / self._horizon)
        self._durations = [self._ticks(window.duration) for window in windows]
        self._starts = [
            self.program.new_int_var(self._ticks(window[0]), self._ticks(self._horizon), "")
            for window in windows
        ]

    def _ticks(self, seconds: float) -> int:
        """Rounded down, so that rounding never rules out a plan that fits exactly."""
        return math.floor(min(seconds, self._horizon) * self._ticks_per_second)

    def _add_routes(self, robots: list[int], legs: dict[tuple[int, int], float]) -> Any:
        """Route one kind of robot. Returns its travel time."""
        program, count = self.program, len(self._tasks)
        arcs = {leg: program.new_bool_var("") for leg in legs}
        skips = [program.new_bool_var("") for _ in self._tasks]
        # The solver's node 0 is a depot, from which each robot leaves and to which all return.
        node = {task: task + 1 for task in self._tasks}
        node |= {count + robot: count + 1 + position for position, robot in enumerate(robots)}
        program.add_multiple_circuit(
            [(0, node[count + robot], True) for robot in robots]
            + [(last, 0, program.new_bool_var("")) for last in node.values()]
            + [(node[task], node[task], skips[task]) for task in self._tasks]
            + [(node[source], node[target], arc) for (source, target), arc in arcs.items()]
        )
        for (source, target), arc in arcs.items():
            leaves = self._starts[source] + self._durations[source] if source < count else 0
            arrives = leaves + self._ticks(legs[source, target])
            program.add(self._starts[target] >= arrives).only_enforce_if(arc)
        self._arcs.append(arcs)
        self._skips.append(skips)
        return sum(self._ticks(legs[leg]) * arc for leg, arc in arcs.items())

    def _add_windows_and_precedence(self) -> Any:
        """Returns the makespan."""
        program, starts, durations = self.program, self._starts, self._durations
        makespan = program.new_int_var(0, 2 * self._ticks(self._horizon), "")
        for task, window in enumerate(self._workload.windows):
            placed = ~self._left_out[task]
            program.add(makespan >= starts[task] + durations[task]).only_enforce_if(placed)
            latest = self._ticks(window.latest_start) + 1
            program.add(starts[task] <= latest).only_enforce_if(placed)
            for parent, lag in self._workload.lags[task].items():
                program.add_implication(placed, ~self._left_out[parent])
                earliest = starts[parent] + self._ticks(lag)
                program.add(starts[task] >= earliest).only_enforce_if(placed)
        for task, (first, *_) in self._workload.tied.items():
            program.add(self._left_out[task] == self._left_out[first])
        for late, early, most in self._workload.bounds:
            latest = starts[early] + self._ticks(most) + (most > 0)
            program.add(starts[late] <= latest).only_enforce_if(~self._left_out[late])
        return makespan

    def _forbid_deadlock(self) -> None:
        """Times rule out any cycle with a duration in it. Ranks rule out the others."""
        program, count, workload = self.program, len(self._tasks), self._workload
        ranks = {
            task: program.new_int_var(0, count, "")
            for task in self._tasks
            if not self._durations[task] or task in workload.tied
        }
        for task, (first, *_) in workload.crews.items():
            program.add(ranks[task] == ranks[first])
        for task, rank in ranks.items():
            for parent in ranks.keys() & self._workload.parents[task]:
                program.add(rank > ranks[parent])
        for arcs in self._arcs:
            for (source, target), arc in arcs.items():
                if source in ranks and target in ranks:
                    program.add(ranks[target] > ranks[source]).only_enforce_if(arc)

    def _add_partners(self) -> None:
        """Pass each robot's number and its spare capacity along its route."""
        program, workload = self.program, self._workload
        robots = range(len(workload.robots))
        holders = [*(program.new_int_var(0, robots[-1], "") for _ in self._tasks), *robots]
        capacities = workload.capacities.tolist()
        spare = [*(program.new_int_var(0, max(capacities), "") for _ in self._tasks), *capacities]
        for arcs in self._arcs:
            for (source, target), arc in arcs.items():
                program.add(holders[target] == holders[source]).only_enforce_if(arc)
                left = spare[source] - workload.load_change[target]
                program.add(spare[target] == left).only_enforce_if(arc)
        for task, (partner, *_) in enumerate(workload.group_of):
            if partner != task:
                program.add(holders[task] == holders[partner])
                program.add(self._left_out[task] == self._left_out[partner])

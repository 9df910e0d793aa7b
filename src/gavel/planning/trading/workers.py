"""Running the kernel: in short calls, so that it can be stopped, and on every core."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders, Snapshot
from gavel.planning.trading import encoding, loading
from gavel.planning.trading.budget import attempts_for, default_time_limit
from gavel.planning.trading.distances import NodeDistances
from gavel.planning.trading.layout import Chain, Instance, Kernel, Solution
from gavel.planning.trading.repair import Repaired
from gavel.planning.ways import Ways
from gavel.travel.site import Site

SECONDS_PER_CALL = 0.01
EXCHANGES = 20
"""How often in one cooling a worker looks whether another has done better."""

POLISH_SHARE = 0.25
POLISH_FROM = 0.6
"""The share of the time that goes to the best of several attempts, and its progress at first."""


def search(
    snapshot: Snapshot,
    site: Site,
    options: PlanOptions,
    *,
    workers: int | None = None,
    keep_placed: bool = False,
    ways: Ways | None = None,
) -> Orders:
    """Drop what cannot stay in the snapshot's orders, then find orders that are no worse.

    With `options.iterations` one worker runs, and the result repeats exactly. Otherwise up to
    `workers` run, by default one for each core, until the time limit, which leaves out compiling.
    With `keep_placed`, a task that can stay on its route is left out only for a higher priority.
    Pass the `ways` of these very tasks and robots to save finding them again.
    Without numba (see `prepare`), only the dropping is done.
    """
    options = replace(options, objective="balanced") if options.objective == "auto" else options
    if not snapshot.tasks or not snapshot.routes:
        return {route.robot.id: () for route in snapshot.routes}
    kernel = loading.kernel()
    began = time.monotonic()
    robots = [route.robot for route in snapshot.routes]
    distances = NodeDistances(ways or Ways(snapshot.tasks, robots, site))
    start = Repaired(snapshot, distances)
    if isinstance(kernel, str):
        return encoding.orders_of(snapshot, start.routes)
    if start.stranded:
        frozen, rest = _set_aside_stranded(snapshot, start)
        orders = frozen | search(rest, site, options, workers=workers, keep_placed=keep_placed)
        return {route.robot.id: orders[route.robot.id] for route in snapshot.routes}

    problem = encoding.encode_problem(snapshot, distances, start, options.objective, keep_placed)
    plan = encoding.encode_plan(snapshot, problem, start)
    if options.iterations is not None:
        chain = encoding.new_chain(plan, options.seed)
        _run_iterations(kernel, problem, chain, options.iterations)
        best = chain.best
    else:
        limit = options.time_limit
        if limit is None:
            limit = default_time_limit(len(snapshot.tasks))
        count = _cores() if workers is None else max(1, min(workers, _cores()))
        chains = [encoding.new_chain(plan, options.seed + (n << 32)) for n in range(count)]
        attempts = attempts_for(options.objective, len(snapshot.tasks), limit)
        best = _Team(kernel, problem, began + limit, attempts).run(chains)
    return encoding.orders_of(snapshot, encoding.decode_routes(best))


def _set_aside_stranded(snapshot: Snapshot, start: Repaired) -> tuple[Orders, Snapshot]:
    """The orders of robots with no way to a task that they must keep, and the fleet without them.

    Those tasks are pinned to their robots, so that the rest leave them and their descendants out.
    """
    tasks, frozen = list(snapshot.tasks), {}
    for number in start.stranded:
        robot = snapshot.routes[number].robot.id
        kept = [task for task in start.routes[number] if task in start.staying]
        frozen[robot] = tuple(tasks[task].id for task in kept)
        for task in kept:
            tasks[task] = replace(tasks[task], robot=robot)
    routes = tuple(route for route in snapshot.routes if route.robot.id not in frozen)
    return frozen, Snapshot(routes, tuple(tasks), snapshot.terms)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _run_iterations(kernel: Kernel, problem: Instance, chain: Chain, total: int) -> None:
    step = max(1, 200_000 // len(problem.tasks))
    for done in range(0, total, step):
        count = min(step, total - done)
        kernel(problem, chain, count, done / total, (done + count) / total)


def _merit(plan: Solution) -> tuple[list[int], float, float, float]:
    """Less is better."""
    score = plan.score[0]
    return plan.missing.tolist(), score["objective"], score["fare"], score["makespan"]


class _Team:
    """Workers that anneal side by side until a deadline, and take up each other's gains.

    With time for several attempts, they make those on their own, and only then work together.
    """

    def __init__(self, kernel: Kernel, problem: Instance, deadline: float, attempts: int) -> None:
        self._kernel, self._problem, self._attempts = kernel, problem, attempts
        self._began, self._deadline = time.monotonic(), deadline
        self._stopped = threading.Event()
        self._lock = threading.Lock()
        self._leader: Solution | None = None

    def run(self, chains: list[Chain]) -> Solution:
        with ThreadPoolExecutor(len(chains), "gavel-trading") as pool:
            try:
                others = [pool.submit(self._work, chain) for chain in chains[1:]]
                self._work(chains[0])
            finally:
                self._stopped.set()
            for other in others:
                other.result()
        return min((chain.best for chain in chains), key=_merit)

    def _work(self, chain: Chain) -> None:
        self._kernel(self._problem, chain, 0, 0.0, 0.0)
        if self._attempts == 1:
            self._cool(chain, self._deadline, together=True)
            return
        each = (1 - POLISH_SHARE) * (self._deadline - self._began) / self._attempts
        for attempt in range(1, self._attempts + 1):
            self._cool(chain, self._began + attempt * each)
        _adopt(chain, chain.best)
        self._cool(chain, self._deadline, first=POLISH_FROM, together=True)

    def _cool(
        self, chain: Chain, until: float, *, first: float = 0.0, together: bool = False
    ) -> None:
        """Anneal from the progress `first` to the end, in the time that is left."""
        began = time.monotonic()
        count, seconds, exchanges = 1, 0.0, 0
        while (now := time.monotonic()) < until and not self._stopped.is_set():
            span = until - began
            shares = ((now - began) / span, min(1, (now + seconds - began) / span))
            if together and int(shares[0] * EXCHANGES) > exchanges:
                exchanges = int(shares[0] * EXCHANGES)
                self._exchange(chain)
            begin, end = (first + (1 - first) * share for share in shares)
            self._kernel(self._problem, chain, count, begin, end)
            took = max(time.monotonic() - now, 1e-6)
            seconds = min(SECONDS_PER_CALL, span / 5, until - now - took)
            count = max(1, min(4 * count, int(count * seconds / took)))

    def _exchange(self, chain: Chain) -> None:
        with self._lock:
            if self._leader is None or _merit(chain.best) <= _merit(self._leader):
                self._leader = encoding.copy_of(chain.best)
                return
            leader = self._leader
        _adopt(chain, leader)


def _adopt(chain: Chain, leader: Solution) -> None:
    for plan in (chain.candidate, chain.current, chain.best):
        for array, source in zip(plan, leader, strict=True):
            array[:] = source

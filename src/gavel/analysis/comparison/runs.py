"""One run of a comparison: a plan or a simulation, and its figures."""

import logging
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gavel.analysis.comparison.variants import FACTORS
from gavel.analysis.workers import Parcel
from gavel.errors import GavelError, InputError
from gavel.mission import Faults, Mission
from gavel.mission.series import as_planned
from gavel.mission.wording import quote
from gavel.planning import Plan, PlanOptions, bid_rules, trading
from gavel.protocol.result import RunResult
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.simulation.simulated_plan import simulated_plan
from gavel.travel.site import Site

Figures = dict[str, Any]
Measure = Callable[[Mission, Any], Mapping[str, Any]]
"""A user's own figures, from a mission and its `Plan` or `RunResult`."""

FIGURES = (
    *("tasks", "done", "completion", "on_time", "makespan", "distance"),
    *("wait_mean", "wait_p95", "wait_worst", "late"),
)
OF_A_PLAN: tuple[str, ...] = ("proven", "includes_waits", "planning_seconds")
OF_A_SIMULATION = ("reauctions",)
_TAKEN = {
    *("mission", "variant", "refused", "rule_fault"),
    *(*FACTORS, *FIGURES, *OF_A_PLAN, *OF_A_SIMULATION),
}


@dataclass(frozen=True)
class Run:
    """All that a worker needs, so that it reads no file. Without `settings`, the run is a plan."""

    mission: Parcel[Mission]
    site: Parcel[Site]
    options: PlanOptions
    settings: Settings | None
    faults: Faults | None
    measure: Measure | None

    @property
    def is_timed(self) -> bool:
        """Whether it searches on every core until a time limit, and so should have the machine."""
        method, limit = self.options.method, self.options.time_limit
        is_trading = method == "trade" and limit is not None and self.options.iterations is None
        return is_trading or method == "optimal"

    def __call__(self) -> Figures:
        with _rule_faults() as faults:
            figures = self._carry_out()
        return figures | ({"rule_fault": faults[0]} if faults else {})

    def _carry_out(self) -> Figures:
        mission, site = self.mission.open(), self.site.open()
        if self.options.method == "trade" and (unavailable := trading.prepare()):
            raise GavelError(f'{unavailable} To compare without it, name the method "auction".')
        result: Plan | RunResult
        if self.settings is None:
            result = simulated_plan(mission, self.options, site)
            done, own = sum(map(len, result.schedules.values())), OF_A_PLAN
        else:
            fleet = prepare_fleet(
                mission,
                self.faults,
                self.options,
                settings=self.settings,
                site=site,
                is_recorded=False,
            )
            result = run_to_end(fleet)
            done, own = result.succeeded, OF_A_SIMULATION
        figures = _figures(len(as_planned(mission).tasks), done, result)
        figures |= {name: getattr(result, name) for name in own}
        return figures | (_measured(self.measure(mission, result)) if self.measure else {})


@contextmanager
def _rule_faults() -> Iterator[list[str]]:
    """Gathers what bid rules do wrong in this thread, which a worker would tell to nobody."""
    faults: list[str] = []
    logger, thread = logging.getLogger(bid_rules.__name__), threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if is_ours := record.thread == thread:
            faults.append(record.getMessage())
        return not is_ours

    logger.addFilter(passes)
    try:
        yield faults
    finally:
        logger.removeFilter(passes)


def refused_figures(mission: Mission, *, simulates: bool) -> Figures:
    """Those of a fleet that is too small to take the mission on, and so does nothing."""
    nothing = {"done": 0, "completion": 0.0, "on_time": 0.0, "late": 0}
    names = (*FIGURES, *(OF_A_SIMULATION if simulates else OF_A_PLAN))
    return dict.fromkeys(names) | {"tasks": len(as_planned(mission).tasks), **nothing}


def _figures(tasks: int, done: int, result: Plan | RunResult) -> Figures:
    """A task is on time if it is done, and by its `due` if it has one."""
    lateness = result.lateness
    late = lateness.late if lateness else 0
    shares = (count / tasks if tasks else 1.0 for count in (done, done - late))
    ends = float(result.makespan), float(result.distance)
    values = tasks, done, *shares, *ends, *(result.waits or [None] * 3), late
    return dict(zip(FIGURES, values, strict=True))


def _measured(figures: Mapping[str, Any]) -> Figures:
    """NaN and infinity have no mean, and so are missing values, as None is."""
    if not isinstance(figures, Mapping):
        raise InputError(f"measure must return a dict of figures, not {quote(figures)}.")
    for name, value in figures.items():
        if not isinstance(name, str) or name in _TAKEN:
            raise InputError(f"measure gives {quote(name)}, which cannot name a new column.")
        if not isinstance(value, Real | np.bool_ | None):
            raise InputError(f"measure gives {quote(value)} for {name}, and not a number or None.")
    return {
        name: float(value) if value is not None and math.isfinite(value) else None
        for name, value in figures.items()
    }

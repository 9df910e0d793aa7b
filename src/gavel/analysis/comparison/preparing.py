"""Turns missions and variants into runs. What would fail in any run is refused before the first."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gavel.analysis.comparison.fleets import TooFewRobotsError, with_robots
from gavel.analysis.comparison.runs import Figures, Measure, Run, refused_figures
from gavel.analysis.comparison.variants import OPTIONS, Design, Variant
from gavel.analysis.workers import Parcel, code_digest
from gavel.errors import InputError, Problem
from gavel.mission import Faults, Mission, load_faults
from gavel.mission.series import as_planned, refuse_endless
from gavel.planning import PlanOptions, refuse_unsupported
from gavel.planning.baselines.optimal import import_solver
from gavel.planning.bid_rules import RuleFile, find_rule, portable, rules_by_robot
from gavel.planning.objectives import with_objective
from gavel.planning.trading import default_iterations
from gavel.protocol.parameter_files import SETTINGS
from gavel.protocol.settings import Settings
from gavel.simulation.config import Config, read_config, simulation_settings
from gavel.simulation.simulated_plan import needs_charging
from gavel.travel.site import Site

_AS_LONG_AS_A_PLAN = 10  # Times a simulation's steps take about the default time limit.


class PreparedRun(NamedTuple):
    """`labels` begin its row. `key` is a hash of all that its figures depend on.

    A fleet that is too small for the mission has its figures in place of a `run`.
    """

    variant: Variant
    labels: dict[str, Any]
    key: str
    run: Run | Figures


class _Fleet(NamedTuple):
    """A mission with a variant's robots and traffic. `config` has the settings that reach it."""

    mission: Mission
    packed: Parcel[Mission]
    site: Parcel[Site]
    config: dict[str, Any]
    digest: str


class Preparation:
    """Where it `seeks_size`, a fleet that is too small for a mission is a result, and no error."""

    def __init__(
        self,
        design: Design,
        *,
        simulates: bool,
        seeks_size: bool,
        config: Config | None,
        measure: Measure | None,
    ) -> None:
        self._seeks_size = seeks_size
        self._design, self._simulates = design, simulates
        self._config, self._measure = config, measure
        levels = design.levels.get("bid_rule", ())
        self._rules = {level.label: portable(level.value) for level in levels}
        self._code = {label: _code_of(rule) for label, rule in self._rules.items()}
        self._common = code_digest(), _code_of(measure)
        if any(each.label("method") == "optimal" for each in design.variants):
            import_solver()

    def runs_of(self, name: str, mission: Mission) -> list[PreparedRun]:
        fleet_of = functools.cache(functools.partial(self._fleet, mission))
        runs: list[PreparedRun] = []
        try:
            refuse_endless(mission)
            for each in self._design.variants:
                try:
                    runs += self._runs(
                        name, each, fleet_of(each.label("robots"), each.label("traffic"))
                    )
                except TooFewRobotsError as error:
                    if not self._seeks_size:
                        raise
                    runs += self._refused(name, each, mission, " ".join(str(error).split()))
            return runs
        except InputError as error:
            raise InputError(
                each if each.file else Problem(each.message, name) for each in error.problems
            ) from None

    def _fleet(self, mission: Mission, robots: int | None, traffic: bool | None) -> _Fleet:
        mission = mission if traffic is None else dataclasses.replace(mission, traffic=traffic)
        mission = mission if robots is None else with_robots(mission, robots)
        site, config = Parcel(Site.of(mission)), read_config(self._config, mission.robots)
        return _Fleet(mission, Parcel(mission), site, config, _digest(mission, site.digest))

    def _runs(self, name: str, variant: Variant, fleet: _Fleet) -> Iterator[PreparedRun]:
        mission = fleet.mission
        options = self._options(variant, mission)
        settings: Settings | None = None
        faults: Faults | None = None
        labels = self._labels(name, variant, options, fleet.config) | {
            "robots": len(mission.robots)
        }
        if self._simulates:
            settings = simulation_settings(**fleet.config | variant.values(SETTINGS))
            if path := variant.values(["faults"]).get("faults"):
                faults = _faults_for(mission, path, is_resized=variant.label("robots") is not None)
        plain = dataclasses.replace(options, bid_rule=None)
        code = self._code.get(variant.label("bid_rule"))
        common = _digest(self._common, code, fleet.digest, plain, settings, faults)
        for seed in self._design.seeds:
            seeded = dataclasses.replace(options, seed=seed)
            run = Run(fleet.packed, fleet.site, seeded, settings, faults, self._measure)
            yield PreparedRun(variant, labels | {"seed": seed}, _digest(common, seed), run)

    def _refused(
        self, name: str, variant: Variant, mission: Mission, why: str
    ) -> Iterator[PreparedRun]:
        config = read_config(self._config, mission.robots)
        labels = self._labels(name, variant, self._options(variant, mission), config)
        figures = refused_figures(mission, simulates=self._simulates)
        for seed in self._design.seeds:
            yield PreparedRun(
                variant, labels | {"seed": seed, "refused": why}, _digest(figures), figures
            )

    def _labels(
        self, name: str, variant: Variant, options: PlanOptions, config: dict[str, Any]
    ) -> dict[str, Any]:
        labels: dict[str, Any] = {
            "mission": name,
            "method": options.method,
            "variant": variant.name,
        }
        labels |= {factor: variant.label(factor) for factor in self._design.levels}
        labels |= {"robots": variant.label("robots"), "iterations": options.iterations}
        if self._simulates:
            settings = simulation_settings(**config | variant.values(SETTINGS))
            labels["recovery"] = settings.for_method(options.method).recovery
        return labels

    def _options(self, variant: Variant, mission: Mission) -> PlanOptions:
        """A plan's search counts steps, as a simulation's does, unless it is given seconds."""
        values = variant.values(OPTIONS)
        values["bid_rule"] = self._rules.get(variant.label("bid_rule"))
        options = PlanOptions(**values)
        refuse_unsupported(mission, options.method)
        rules_by_robot(options.bid_rule, mission.robots)
        if self._simulates and options.batch_size is not None:
            raise InputError("batch_size is for plans. To simulate arrivals, give tasks submit_at.")
        has_limit = (options.iterations, options.time_limit) != (None, None)
        if self._simulates or has_limit or options.method != "trade":
            return options
        tasks, objective = as_planned(mission).tasks, with_objective(options, mission).objective
        # A plan with waits or charges is carried out to find them, and searches over and over.
        effort = 1 if mission.has_traffic or needs_charging(mission) else _AS_LONG_AS_A_PLAN
        steps = effort * default_iterations(len(tasks), objective)
        return dataclasses.replace(options, iterations=steps)


def _faults_for(mission: Mission, path: str, *, is_resized: bool) -> Faults:
    """A fleet without a fault's robot is refused, as it would be spared what the others suffer."""
    try:
        return load_faults(path, mission)
    except InputError as error:
        if not (is_resized and "which is not a robot" in str(error)):
            raise
        count = len(mission.robots)
        advice = f"a fleet of {count} is among those to try. Give faults to robots that all have."
        raise InputError([*error.problems, Problem(advice, path)]) from None


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _code_of(user: Any) -> object:
    """What changes when a user's rule or measure does: its file, or else its code and values."""
    if user is None:
        return None
    if isinstance(user, RuleFile):
        return _digest(user.code, user.name)
    if isinstance(user, Mapping):
        return {robot: _code_of(rule) for robot, rule in user.items()}
    import cloudpickle

    function, source = find_rule(user) if isinstance(user, str) else user, b""
    if getattr(function, "__module__", "__main__") != "__main__":
        with suppress(TypeError, OSError):  # It is no function, or has no file.
            source = Path(inspect.getfile(function)).read_bytes()
    try:
        return _digest(source, user if isinstance(user, str) else cloudpickle.dumps(user))
    except Exception as error:  # Pickling runs users' code, which can fail in any way.
        raise InputError(
            f"{user!r} cannot be sent to other processes ({error}). Define it at the top of a "
            "module, and import it."
        ) from error

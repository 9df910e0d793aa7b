"""The functions that `import gavel` offers, but for `compare` and `generate`."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gavel import mission as missions
from gavel.errors import InputError
from gavel.mission import InputWarning, Mission
from gavel.mission.wording import quote, suggest
from gavel.planning import Plan, PlanOptions
from gavel.planning.options import OWN_METHODS
from gavel.protocol.parameter_files import SETTINGS
from gavel.protocol.result import RunResult
from gavel.simulation.config import Config, read_config, simulation_settings
from gavel.simulation.given_mission import checked_mission
from gavel.simulation.given_plan import GivenPlan, checked_orders
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.simulation.simulated_plan import simulated_plan

if TYPE_CHECKING:
    from gavel.analysis.tables import RunTables


def plan(mission: Mission, *, traffic: bool | None = None, **options: Any) -> Plan:
    """Allocate and schedule the tasks.

    The options are those of `gavel plan`: `method`, `alpha`, `beta`, `objective`, `time_limit`,
    `iterations`, `batch_size`, `seed` and `bid_rule`. `traffic` overrides the mission's.
    `bid_rule` is a function or its name, for all robots or in a mapping by their ids.
    """
    chosen = _checked_options(options)
    mission, site = checked_mission(mission, traffic)
    return simulated_plan(mission, chosen, site)


def simulate(
    mission: Mission,
    *,
    plan: GivenPlan | None = None,
    faults: str | os.PathLike[str] | None = None,
    config: Config | None = None,
    traffic: bool | None = None,
    **options: Any,
) -> RunResult:
    """Allocate and execute the tasks on the virtual clock.

    It takes `plan`'s options but `batch_size`, and any setting, such as `recovery`, `failover` or
    `margin`. `faults` and `config` are the paths of a faults file and a ROS parameter file.
    Given a `plan`, the fleet starts from that, and does not trade unless `method` says so.
    """
    mission, site = checked_mission(mission, traffic)
    if options.get("batch_size") is not None:
        raise InputError("batch_size is for plan: a simulation has all its tasks from the start.")
    if not isinstance(faults, str | os.PathLike | None):
        raise InputError(f"faults must be the path of a file, not a {type(faults).__name__}.")
    loaded = None if faults is None else missions.load_faults(os.fspath(faults), mission)
    named = {name: options.pop(name) for name in SETTINGS if name in options}
    settings = simulation_settings(**read_config(config, mission.robots) | named)
    chosen = _checked_options(options if plan is None else _options_of(plan) | options, SETTINGS)
    opening = None if plan is None else checked_orders(plan, mission, chosen, site)
    fleet = prepare_fleet(
        mission, loaded, chosen, settings=settings, site=site, opening=opening, is_recorded=False
    )
    return run_to_end(fleet)


def read_bag(path: str | os.PathLike[str]) -> "RunTables":
    """A recorded run's `tasks`, `bids`, `trades`, `events`, `poses`, `robots` and `charges`.

    Each is a table for `pandas.DataFrame`. What the bag lacks is told as a warning.
    """
    from gavel.analysis.bags import reader  # Late, as planning has no use for these.
    from gavel.analysis.tables import RunTables

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_bag takes the path of a bag, not a {type(path).__name__}.")
    recording = reader.read_bag(Path(path))
    for warning in recording.warnings:
        warnings.warn(f"{path}: {warning}", InputWarning, stacklevel=2)
    return RunTables.of(recording)


def _options_of(plan: GivenPlan) -> dict[str, Any]:
    """Those that keep a fleet to this plan."""
    if not isinstance(plan, Plan):
        return {"method": "auction"}
    if plan.method not in OWN_METHODS:
        return {"method": plan.method}
    return {"method": "auction", "objective": plan.objective or "auto"}


def _checked_options(options: dict[str, Any], others: tuple[str, ...] = ()) -> PlanOptions:
    known = [field.name for field in dataclasses.fields(PlanOptions)]
    for name in options:
        if name not in known:
            hint = suggest(name, [*known, *others])
            raise InputError(f"there is no option {quote(name)}. {hint}")
    return PlanOptions(**options)

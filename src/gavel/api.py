"""The functions that `import gavel` offers."""

import dataclasses
import os
from typing import Any

from gavel import mission as missions
from gavel.errors import InputError
from gavel.mission import Mission
from gavel.mission.wording import quote, suggest
from gavel.planning import Plan, PlanOptions
from gavel.protocol.result import RunResult
from gavel.simulation.running import prepare_fleet, run_to_end, simulation_settings
from gavel.simulation.simulated_plan import simulated_plan
from gavel.travel.places import check_places
from gavel.travel.site import Site


def plan(mission: Mission, *, traffic: bool | None = None, **options: Any) -> Plan:
    """Allocate and schedule the tasks.

    The options are those of `gavel plan`: `method`, `alpha`, `beta`, `objective`, `time_limit`,
    `iterations`, `batch_size`, `seed` and `bid_rule`. `traffic` overrides the mission's.
    `bid_rule` is a function or its name, for all robots or in a mapping by their ids.
    """
    return simulated_plan(mission, _checked_options(options), _checked_site(mission, traffic))


def simulate(
    mission: Mission,
    *,
    faults: str | os.PathLike[str] | None = None,
    recovery: bool | str = "auto",
    failover: bool = True,
    traffic: bool | None = None,
    **options: Any,
) -> RunResult:
    """Allocate and execute the tasks on the virtual clock.

    It takes `plan`'s options but `batch_size`. `faults` is the path of a faults file.
    `recovery` is "auto", "full" or True, "thesis", or "none" or False.
    """
    site = _checked_site(mission, traffic)
    if options.get("batch_size") is not None:
        raise InputError("batch_size is for plan: a simulation has all its tasks from the start.")
    if not isinstance(faults, str | os.PathLike | None):
        raise InputError(f"faults must be the path of a file, not a {type(faults).__name__}.")
    loaded = None if faults is None else missions.load_faults(os.fspath(faults), mission)
    settings = simulation_settings(recovery=recovery, failover=failover)
    fleet = prepare_fleet(
        mission, loaded, _checked_options(options), settings=settings, site=site, is_recorded=False
    )
    return run_to_end(fleet)


def _checked_options(options: dict[str, Any]) -> PlanOptions:
    known = [field.name for field in dataclasses.fields(PlanOptions)]
    for name in options:
        if name not in known:
            raise InputError(f"there is no option {quote(name)}. {suggest(name, known)}")
    return PlanOptions(**options)


def _checked_site(mission: Mission, traffic: bool | None) -> Site:
    if not isinstance(mission, Mission):
        raise InputError(f"{quote(mission)} is no Mission. gavel.load(path) reads one from a file.")
    missions.validate(mission)
    if not isinstance(traffic, bool | None):
        raise InputError(f"traffic must be True, False or None, not {quote(traffic)}.")
    site = Site.of(mission if traffic is None else dataclasses.replace(mission, traffic=traffic))
    if problems := check_places(mission, site):
        raise InputError(problems)
    return site

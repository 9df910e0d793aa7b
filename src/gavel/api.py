"""The functions that `import gavel` offers."""

import os
from typing import Any

from gavel import mission as missions
from gavel import planning
from gavel.errors import InputError
from gavel.mission import Faults, Mission
from gavel.planning import Plan, PlanOptions
from gavel.protocol.result import RunResult
from gavel.simulation.running import prepare_fleet, run_to_end, simulation_settings
from gavel.travel.places import check_places
from gavel.travel.site import Site


def plan(mission: Mission, **options: Any) -> Plan:
    """Allocate and schedule the tasks.

    The options are those of `gavel plan`: `method`, `alpha`, `beta`, `objective`, `time_limit`,
    `iterations` and `seed`.
    """
    return planning.plan(mission, PlanOptions(**options), _checked_site(mission))


def simulate(
    mission: Mission,
    *,
    faults: Faults | str | os.PathLike[str] | None = None,
    recovery: bool = True,
    failover: bool = True,
    **options: Any,
) -> RunResult:
    """Allocate and execute the tasks on the virtual clock. It takes `plan`'s options too.

    `faults` is a faults file, or its content.
    """
    site = _checked_site(mission)
    if faults is not None and not isinstance(faults, Faults):
        faults = missions.load_faults(os.fspath(faults), mission)
    settings = simulation_settings(recovery=recovery, failover=failover)
    fleet = prepare_fleet(mission, faults, PlanOptions(**options), settings=settings, site=site)
    return run_to_end(fleet)


def _checked_site(mission: Mission) -> Site:
    missions.validate(mission)
    site = Site.of(mission)
    if problems := check_places(mission, site):
        raise InputError(problems)
    return site

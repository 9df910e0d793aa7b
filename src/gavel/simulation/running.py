"""Runs one mission to its end on the virtual clock."""

import dataclasses

from gavel.frozen import altered
from gavel.mission.faults import Faults
from gavel.mission.model import Mission
from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.auctioneer.selling.search import opening_orders
from gavel.protocol.result import LOST_AUCTIONEER, RunResult
from gavel.protocol.settings import Settings
from gavel.simulation.config import simulation_settings
from gavel.simulation.virtual_fleet import SILENCING, OutputListener, VirtualFleet
from gavel.travel.site import Site

_AGE = 1e9  # Seconds: longer than any mission.


def virtual_settings(settings: Settings, faults: Faults, *, is_recorded: bool = True) -> Settings:
    """Where no fault can silence anyone, heartbeats change nothing and are most of the work.

    Nor do the periodic statuses, which list every task, and which only a recording needs. And as
    no message takes time, no permit needs to be sent ahead.
    """
    if any(fault.kind in SILENCING for fault in faults.faults):
        return settings
    settings = dataclasses.replace(settings, start_notice=0.0)
    if not is_recorded:
        settings = dataclasses.replace(settings, status_period=_AGE)
    return dataclasses.replace(
        settings, heartbeat=_AGE, lease=4 * _AGE, takeover_after=4 * _AGE, failover=False
    )


def prepare_fleet(
    mission: Mission,
    faults: Faults | None = None,
    options: PlanOptions | None = None,
    *,
    settings: Settings | None = None,
    site: Site | None = None,
    seed: int | None = None,
    opening: Orders | None = None,
    observer: OutputListener | None = None,
    feedback_period: float = 1.0,
    is_recorded: bool = True,
) -> VirtualFleet:
    """`seed` is that of the noise and the network; `opening` is a plan made beforehand.

    Nobody is there to confirm a task, so each takes the time that is expected.
    """
    tasks = tuple(altered(task, confirm=False) if task.confirm else task for task in mission.tasks)
    mission = dataclasses.replace(mission, tasks=tasks)
    faults, options, site = faults or Faults(), options or PlanOptions(), site or Site.of(mission)
    return VirtualFleet(
        mission,
        site,
        faults=faults,
        options=options,
        settings=virtual_settings(
            settings or simulation_settings(), faults, is_recorded=is_recorded
        ),
        seed=options.seed if seed is None else seed,
        opening=opening_orders(mission, options, site) if opening is None else opening,
        observer=observer,
        feedback_period=feedback_period,
    )


def run_to_end(fleet: VirtualFleet) -> RunResult:
    fleet.run()
    return RunResult.from_status(fleet.status(), LOST_AUCTIONEER)

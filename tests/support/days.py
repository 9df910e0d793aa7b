"""Working days on an open floor whose figures can be worked out by hand, and their bags."""

import math

from gavel.analysis.bags.capture import Capture
from gavel.analysis.bags.writer import BagWriter
from gavel.mission import Faults, load
from gavel.planning import PlanOptions
from gavel.protocol.settings import Settings
from gavel.simulation.running import run_to_end, virtual_settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site
from tests.support.fleets import robot, task, write

AUCTION = ("--method", "auction")
BATTERY = {"lasts": 1000, "charges_in": 200, "level": 0.3}
ROUNDS = ["round@1", "round@2", "round@3"]


def errands(folder, **more):
    """`order` is heard of at 100 s, 20 m away: it is done at 125 s, 15 s late.

    Each round is done in its first 5 s, as the robot is there in time.
    """
    tasks = [
        task("round", 0, earliest_start=50, every=150, until=350),
        task("order", 20, submit_at=100, due=110),
    ]
    return write(folder / "errands.json", robots=[robot("r", 0)], tasks=tasks, **more)


def charging(folder, charger="dock", **more):
    """The robot must charge between its rounds, 10 m from the charger."""
    return write(
        folder / "charging.json",
        places={charger: [10, 0]},
        chargers=[charger],
        robots=[robot("r", 0, battery=BATTERY)],
        tasks=[
            task("round", 0, earliest_start=400, every=400, until="20min"),
            task("order", 0, submit_at=410, due=412),
        ],
        **more,
    )


def record(path, bag, *requests, until=math.inf, **settings):
    """With `until`, the fleet is a standing one, and is stopped then. Returns its last status."""
    mission, writer = load(path), BagWriter(bag)
    site, settings = Site.of(mission), Settings(**{"status_period": 30.0, **settings})
    writer.note_settings(settings)
    capture = Capture(writer, mission, site)
    fleet = VirtualFleet(
        mission,
        site,
        faults=Faults(),
        options=PlanOptions(method="auction"),
        settings=virtual_settings(settings, Faults()),
        standing=until < math.inf,
        observer=capture,
    )
    for time, request in requests:
        fleet.request(time, request)
    fleet.run(until) if until < math.inf else run_to_end(fleet)
    capture.close(fleet)
    return fleet.status()

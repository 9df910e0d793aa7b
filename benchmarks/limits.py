"""How busy one auctioneer is in the first two minutes of ever larger missions."""

import random
from pathlib import Path

from benchmarks._common import print_table, progress
from benchmarks._watching import timed
from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.auctioneer.role import Auctioneer
from gavel.protocol.settings import Settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site

OPEN_FLOORS = [(100, 1000), (100, 10_000), (400, 4000)]  # Robots and tasks.
SETTLED, END = 20.0, 120.0  # Simulated seconds.
SIDE = 200.0


def run(data: Path | None) -> None:
    rows = [_measure(_open_floor(*size)) for size in progress(OPEN_FLOORS, "Open floors")]
    print_table(
        "The auctioneer's processor time, without DDS, the journal and the search.",
        ["Robots", "Tasks", "To start (s)", "Then, share of a core", "Longest turn (s)"],
        rows,
    )


def _open_floor(robots: int, tasks: int) -> Mission:
    dice = random.Random(0)
    spots = [Pose(dice.uniform(0, SIDE), dice.uniform(0, SIDE)) for _ in range(robots + tasks)]
    fleet = tuple(Robot(f"r{n}", at, speed=1.0) for n, at in enumerate(spots[:robots]))
    return Mission(fleet, tuple(Task(f"t{n}", at, 20) for n, at in enumerate(spots[robots:])))


def _measure(mission: Mission) -> list[object]:
    """With a live fleet's settings, so that heartbeats and statuses are as frequent."""
    turns: list[float] = []
    with timed(Auctioneer, "handle", turns), timed(Auctioneer, "tick", turns):
        fleet = VirtualFleet(
            mission,
            Site.of(mission),
            faults=Faults(),
            options=PlanOptions(method="auction"),
            settings=Settings(),
        )
        fleet.run(SETTLED)
        start = sum(turns)
        fleet.run(END)
    share = (sum(turns) - start) / (END - SETTLED)
    sizes = len(mission.robots), f"{len(mission.tasks):,}"
    return [*sizes, f"{start:.1f}", f"{share:.0%}", f"{max(turns):.2f}"]

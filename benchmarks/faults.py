"""How many tasks are still on time when much goes wrong at once."""

import multiprocessing
import random
from pathlib import Path

from benchmarks._common import print_table, progress
from gavel.mission import Fault, FaultKind, Faults, Mission
from gavel.planning import PlanOptions
from gavel.planning.generate import combined_mission
from gavel.simulation.config import simulation_settings
from gavel.simulation.running import prepare_fleet, run_to_end

TASKS, ROBOTS = 100, 10
SEEDS = range(12)
RULES = {"full": "Gavel", "thesis": "The thesis's rule", "none": "`--no-recovery`"}


def calamities(mission: Mission, seed: int) -> Faults:
    """The seed picks the robots that suffer, and times from 50 to 400 s."""
    dice = random.Random(seed)
    dead, blocked = (robot.id for robot in dice.sample(mission.robots, 2))
    faults = (
        Fault(0, FaultKind.LOSE_MESSAGES, share=0.2),
        Fault(dice.uniform(50, 400), FaultKind.DIE, robot=dead),
        Fault(dice.uniform(50, 400), FaultKind.BLOCK, 200, robot=blocked),
        Fault(dice.uniform(50, 400), FaultKind.KILL_AUCTIONEER),
    )
    return Faults(faults, noise=0.15)


def count_on_time(recovery: str, seed: int) -> int:
    """The seed makes the mission, the faults and the run."""
    mission = combined_mission(TASKS, ROBOTS, seed=seed)
    settings = simulation_settings(recovery=recovery)
    options = PlanOptions(seed=seed)
    fleet = prepare_fleet(mission, calamities(mission, seed), options, settings=settings)
    return run_to_end(fleet).succeeded


def compare() -> dict[str, float]:
    """Returns the share of all tasks that are on time, by the rule of recovery."""
    rows, shares, total = [], {}, TASKS * len(SEEDS)
    with multiprocessing.get_context("spawn").Pool() as pool:
        for recovery, name in progress(RULES.items(), "Recovery rules"):
            counts = pool.starmap(count_on_time, [(recovery, seed) for seed in SEEDS], 1)
            shares[recovery] = sum(counts) / total
            rows.append((name, f"{shares[recovery]:.1%}", total - sum(counts), min(counts)))
    print_table(
        f"The missions are `gavel generate combined`, with seeds {SEEDS[0]} to {SEEDS[-1]}. "
        "A task that fits in no plan counts as missed.",
        ["Recovery", "On time", "Missed", "Fewest on time in a run"],
        rows,
    )
    return shares


def run(data: Path | None) -> None:
    compare()

"""How many tasks are still on time when much goes wrong at once."""

import dataclasses
import multiprocessing
import random
from pathlib import Path

import gavel
from benchmarks._common import files, print_table, progress
from gavel.mission import Fault, FaultKind, Faults, Mission
from gavel.planning import PlanOptions
from gavel.simulation.running import prepare_fleet, run_to_end, simulation_settings

SEEDS = 4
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


def count_on_time(case: tuple[Mission, str, int]) -> int:
    mission, recovery, seed = case
    settings = dataclasses.replace(simulation_settings(), recovery=recovery)
    options = PlanOptions(seed=seed)
    fleet = prepare_fleet(mission, calamities(mission, seed), options, settings=settings)
    return run_to_end(fleet).succeeded


def run(data: Path | None) -> None:
    missions = [gavel.load(path) for path in files(data, "missions/combined/10x100-*")]
    cases = [(mission, SEEDS * n + k) for n, mission in enumerate(missions) for k in range(SEEDS)]
    total = sum(len(mission.tasks) for mission, _ in cases)
    rows = []
    with multiprocessing.Pool() as pool:
        for recovery, name in progress(RULES.items(), "Recovery rules"):
            counts = pool.map(count_on_time, [(each, recovery, seed) for each, seed in cases], 1)
            rows.append((name, f"{sum(counts) / total:.1%}", total - sum(counts), min(counts)))
    print_table(
        f"{len(cases)} runs of 10 robots and 100 tasks, with noise 0.15, a fifth of all messages "
        "lost, one robot dead, one blocked for 200 s and the auctioneer killed.",
        ["Recovery", "On time", "Missed", "Fewest on time in a run"],
        rows,
    )

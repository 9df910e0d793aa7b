"""A fleet over real DDS, on a link that loses packets: with Gavel's profile, and without."""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks._common import Skipped, print_table, progress
from benchmarks.dds import draw_mission, prepared
from gavel.protocol.reports import EventKind
from gavel_ros.fast_dds import PROFILE_VARIABLES
from tests.support import network

LOSSES = (0, 2, 10)  # Percent.
ROBOTS, TASKS = 3, 100
PATIENCE, WATCH = 40.0, 20.0
ROOT = Path(__file__).parents[1]


def trial(has_profile: bool) -> list[object]:
    """Allocate, and then watch the fleet for a while."""
    with prepared(draw_mission(None, ROBOTS, TASKS), failover=True, method="auction") as fleet:
        if not has_profile:  # The nodes take this one for the user's own.
            os.environ[PROFILE_VARIABLES[0]] = str(Path(__file__).with_name("fastdds-defaults.xml"))
        fleet.start()
        fleet.observer.wait_for(lambda: fleet.stamps(EventKind.MISSION_STARTED), 2 * PATIENCE)

        def awards() -> list[float]:
            return fleet.stamps(EventKind.AWARDED)

        began = min(fleet.stamps(EventKind.MISSION_STARTED), default=time.time())
        is_done = fleet.observer.wait_for(lambda: len(awards()) >= TASKS, PATIENCE)
        seconds = f"{awards()[TASKS - 1] - began:.1f}" if is_done else f"over {PATIENCE:.0f}"
        fleet.observer.wait_for(lambda: False, WATCH)
        logs = [child.log.read_text() for child in fleet.children.machines.values()]
        resignations = sum(log.count("no longer leads") for log in logs)
        return [seconds, len(fleet.stamps(EventKind.ROBOT_LOST)), resignations]


def _packets(percent: int) -> str:
    return f"numgen random mod 100 < {percent}"


def _row(percent: int, profile: str) -> list[object]:
    command = [*network.dropping(_packets(percent)), sys.executable, "-m", __name__, profile]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(ended.stderr)
    return [f"{percent}%", profile, *ended.stdout.strip().split("\t")]


def run(data: Path | None) -> None:
    if not network.can_drop(_packets(1)):
        raise Skipped(f"it {network.NEEDS}")
    cases = [(percent, profile) for percent in LOSSES for profile in ("Gavel's", "default")]
    print_table(
        f"{ROBOTS} robots with failover allocate {TASKS} tasks, and work for {WATCH:.0f} s more.",
        (
            *("Packets lost", "Profile", "Allocated in (s)", "Robots taken for lost"),
            "Times that the auctioneer stepped down",
        ),
        [_row(*case) for case in progress(cases, "Losing packets")],
    )


if __name__ == "__main__":
    print(*trial(sys.argv[1] != "default"), sep="\t")

"""The time and memory that `gavel report` needs for an hour of ten robots."""

import random
import tempfile
from pathlib import Path

import yaml

from benchmarks._common import Skipped, measure_gavel, print_table
from gavel.analysis.bags.capture import Capture
from gavel.analysis.bags.codec import codec, missing_libraries
from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.bags.writer import BagWriter
from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.reports import FleetStatus
from gavel.protocol.settings import Settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site

HOUR, ROBOTS, TASKS = 3600, 10, 200
STATUS_PERIOD = 20  # Each status is written this many times, which spares building 3,600.


def an_hour() -> Mission:
    """TurtleBots on a floor of 40 m, with work coming due all the time."""
    draw = random.Random(0).uniform
    robots = tuple(Robot(f"tb{n}", Pose(4.0 * n, 0.0)) for n in range(ROBOTS))
    opens = (HOUR * number / (TASKS - 1) for number in range(TASKS))
    tasks = tuple(
        Task(f"t{number}", Pose(draw(0, 40), draw(0, 40)), 60.0, opening, opening + 400)
        for number, opening in enumerate(opens)
    )
    return Mission(robots, tasks)


def record(folder: Path) -> float:
    """At a live fleet's rates: two heartbeats and poses for each robot, and a status, a second."""
    mission, writer = an_hour(), BagWriter(folder)
    capture = Capture(writer, mission, Site())

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, FleetStatus):
            data = codec().serialize(output)
            for _ in range(STATUS_PERIOD):
                topic = RECORDED[FleetStatus]
                writer.write_bytes(time, topic.name, topic.type_name, data, latched=True)
        else:
            capture(time, machine, output)

    fleet = VirtualFleet(
        mission,
        Site(),
        faults=Faults(noise=0.2),
        options=PlanOptions(method="auction"),
        settings=Settings(status_period=STATUS_PERIOD),
        observer=observe,
        feedback_period=0.5,
    )
    fleet.run()
    capture.close(fleet)
    return fleet.clock.time


def run(data: Path | None) -> None:
    if missing := missing_libraries():
        raise Skipped(missing)
    with tempfile.TemporaryDirectory() as name:
        bag = Path(name) / "bag"
        seconds = record(bag)
        _, elapsed, processor, megabytes = measure_gavel("report", str(bag))
        metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
        row = (
            f"{metadata['rosbag2_bagfile_information']['message_count']:,}",
            f"{(bag / 'bag_0.mcap').stat().st_size / 1e6:.0f}",
            f"{elapsed:.1f}",
            f"{processor:.1f}",
            f"{megabytes:.0f}",
            f"{(bag.parent / 'report.html').stat().st_size / 1e6:.1f}",
        )
    print_table(
        f"`gavel report` on {seconds:.0f} s of {ROBOTS} robots and {TASKS} tasks.",
        ("Messages", "Bag (MB)", "Seconds", "Processor seconds", "Memory (MB)", "Page (MB)"),
        [row],
    )

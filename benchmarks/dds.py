"""Real processes over DDS: allocation, re-auctions, a burst of submissions, and memory.

Each robot has a process, on the wall clock, beside the auctioneer's and one for the simulated
bases. Times are those of the auctioneer's own events, and include its journal.
"""

import random
import signal
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks._common import Skipped, peak_megabytes, print_table, progress
from benchmarks._floors import RADIUS, SPEED, places
from gavel import bundled
from gavel.mission import Mission, Robot, Task, dump
from gavel.planning import PlanOptions
from gavel.protocol.messages import Announcement, Assignment, Bid, RobotState
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.requests import SetRobotMode, Submit
from gavel.protocol.settings import Settings
from gavel.protocol.wire import AWARDS, SERVICES, TOPICS

try:
    from gavel_ros import processes
    from gavel_ros.domain import private_domain
    from gavel_ros.executables import command_for
    from gavel_ros.interfaces import SERVICE_QOS, WIRE, interface
    from gavel_ros.observer import observing
    from gavel_ros.operator.client import FleetClient
    from gavel_ros.run.deployment import Deployment, Journals, prepare_processes
except ImportError as error:
    raise Skipped(f"it needs ROS 2 ({error}). Run `make setup`.") from error

PATIENCE = 120.0
BURST = 100


def draw_mission(floor: Path | None, robots: int, tasks: int) -> Mission:
    """Windows of half an hour that open within twenty minutes. A third of the tasks follow one."""
    spots, draw, jobs = places(floor, robots + tasks), random.Random(0), []
    for number, at in enumerate(spots[robots:]):
        opens = 1200 * number / tasks
        after = (f"t{draw.randrange(number)}",) if number % 3 == 2 else ()
        jobs.append(Task(f"t{number}", at, 20, opens, opens + 1800, after))
    fleet = [Robot(f"r{number}", at, SPEED, RADIUS) for number, at in enumerate(spots[:robots])]
    return Mission(tuple(fleet), tuple(jobs), map=floor)


class Fleet:
    def __init__(self, mission, observer, children, bases):
        self.mission, self.observer, self.children, self._bases = mission, observer, children, bases
        self.events: list[Event] = []
        observer.listeners.append(
            lambda seen: self.events.append(seen.value) if isinstance(seen.value, Event) else None
        )
        observer.watch(TOPICS[Event])

    def wait(self, condition, what: str) -> None:
        if not self.observer.wait_for(condition, PATIENCE):
            raise RuntimeError(f"waited {PATIENCE:.0f} s for {what}")

    def stamps(self, kind: EventKind, since: int = 0) -> list[float]:
        return [event.stamp for event in self.events[since:] if event.kind is kind]

    def start(self) -> None:
        for child in (self._bases, *self.children.machines.values()):
            child.start()

    def allocate(self) -> tuple[float, float]:
        """Start, and tell when the last robot was discovered and when the last task was awarded."""
        self.start()
        count = len(self.mission.tasks)
        self.wait(lambda: len(self.stamps(EventKind.AWARDED)) >= count, "the allocation")
        return self.stamps(EventKind.MISSION_STARTED)[0], self.stamps(EventKind.AWARDED)[count - 1]

    def await_calm(self) -> FleetStatus:
        client = FleetClient(self.observer, PATIENCE)
        while not (status := client.status(after=time.monotonic())).settled:
            pass
        return status

    def peak_megabytes(self) -> float:
        """Of the largest robot's process."""
        machines = self.children.machines
        return max(peak_megabytes(machines[robot.id].pid) for robot in self.mission.robots)


@contextmanager
def prepared(mission: Mission, *, failover: bool, method: str = "trade") -> Iterator[Fleet]:
    with tempfile.TemporaryDirectory() as name, private_domain(), observing("benchmark") as watcher:
        folder = Path(name)
        file = folder / "mission.json"
        file.write_text(dump(mission))
        deployment = Deployment(
            mission=mission,
            mission_file=file,
            options=PlanOptions(method=method),
            standing=True,
            open_network=True,  # `lossy` has a profile of its own, in a closed namespace.
            settings={"failover": failover},
        )
        journals = Journals(folder / "journal.sqlite", folder / "standbys", is_resumed=False)
        children = prepare_processes(deployment, Settings(), folder, folder, journals)
        command = [*command_for("simulated_robots"), "--ros-args"]
        command += ["-p", f"mission:={file}", "-p", "publish_clock:=false"]
        bases = processes.Child("bases", command, folder / "bases.log", signal.SIGKILL)
        try:
            yield Fleet(mission, watcher, children, bases)
        finally:
            processes.stop(children.machines.values())
            processes.stop([bases])


@contextmanager
def counting(mission: Mission):
    """Yields a function that counts what was sent between two wall times.

    Its node reads nothing until then, so that it takes little from the fleet.
    """
    sent: list[tuple[type, float]] = []

    def note(kind: type):
        return lambda _, details: sent.append((kind, details["source_timestamp"] / 1e9))

    def count(begin: float, end: float) -> tuple[int, int]:
        counter.wait_for(lambda: False, 0.2)
        while True:
            before = sum(at <= end for _, at in sent)
            counter.wait_for(lambda: False, 0.3)
            if before == sum(at <= end for _, at in sent):
                break
        kinds = [kind for kind, at in sent if begin <= at <= end]
        return len(kinds) - kinds.count(RobotState), kinds.count(RobotState)

    with observing("counter") as counter:
        topics = [(TOPICS[kind], "") for kind in (Announcement, Bid, RobotState)] + [(AWARDS, "")]
        topics += [(TOPICS[Assignment], robot.id) for robot in mission.robots]
        for topic, robot in topics:
            kind = interface(topic.type_name)
            counter.create_subscription(kind, topic.path(robot), note(topic.kind), 5000, raw=True)
        yield count


def allocation(name: str, floor: Path | None, failover: bool) -> list[object]:
    mission = draw_mission(floor, robots=20, tasks=200)
    with prepared(mission, failover=failover) as fleet, counting(mission) as count:
        begin, end = fleet.allocate()
        megabytes = fleet.peak_megabytes()
        auction, heartbeats = (number / len(mission.tasks) for number in count(begin, end))
    figures = (f"{end - begin:.1f}", f"{auction:.1f}", f"{heartbeats:.1f}", f"{megabytes:.0f}")
    return [name, "on" if failover else "off", *figures]


def reauctions(fleet: Fleet) -> list[tuple[float, float, int]]:
    """Drain each robot in turn: milliseconds to the first and last hand-over, and their number."""
    client, rounds = FleetClient(fleet.observer, PATIENCE), []
    status = fleet.await_calm()
    for robot in fleet.mission.robots:
        if not any(task.holder == robot.id for task in status.tasks):
            continue
        since = len(fleet.events)
        client.ask([SetRobotMode(0, robot.id, RobotMode.DRAINED)])
        status = fleet.await_calm()
        fleet.observer.finish()
        asked = fleet.stamps(EventKind.ROBOT_CHANGED, since)[0]
        if moves := [1000 * (at - asked) for at in fleet.stamps(EventKind.HANDED_OVER, since)]:
            rounds.append((moves[0], moves[-1], len(moves)))
        client.ask([SetRobotMode(0, robot.id, RobotMode.ACTIVE)])
    return rounds


def burst(fleet: Fleet) -> tuple[int, float, float]:
    """Separate calls, all at once: how many were accepted, and the seconds to answer and award."""
    name, type_name = SERVICES[Submit]
    client = fleet.observer.create_client(interface(type_name), name, qos_profile=SERVICE_QOS)
    fleet.wait(client.service_is_ready, name)
    fleet.await_calm()
    tasks = [Task(f"b{n}", at, 20) for n, at in enumerate(places(fleet.mission.map, BURST))]
    requests = [client.srv_type.Request(**WIRE.encode_request(Submit(0, (t,)))) for t in tasks]
    since, began = len(fleet.events), time.time()
    calls = [client.call_async(request) for request in requests]
    fleet.wait(lambda: all(call.done() for call in calls), "the answers")
    answered = time.time() - began
    accepted = sum(answer.accepted for call in calls for answer in call.result().answers)
    fleet.wait(lambda: len(fleet.stamps(EventKind.AWARDED, since)) >= accepted, "the awards")
    return accepted, answered, fleet.stamps(EventKind.AWARDED, since)[-1] - began


def operation(floor: Path | None, failover: bool) -> list[object]:
    """Without trading, whose hand-overs would be taken for a re-auction's."""
    mission = draw_mission(floor, robots=10, tasks=30)
    with prepared(mission, failover=failover, method="auction") as fleet:
        fleet.allocate()
        firsts, lasts, moved = zip(*reauctions(fleet), strict=True)
        accepted, answered, awarded = burst(fleet)
    return [
        "on" if failover else "off",
        f"{statistics.median(firsts):.0f} ({max(firsts):.0f})",
        f"{statistics.median(lasts):.0f} ({max(lasts):.0f})",
        f"{statistics.mean(moved):.1f}",
        f"{accepted} of {BURST}",
        f"{answered:.2f}",
        f"{awarded:.1f}",
    ]


def _floor(data: Path | None) -> Path:
    warehouse = data and data / "data" / "maps" / "warehouse.yaml"
    return warehouse if warehouse and warehouse.exists() else bundled.folder("maps") / "hall.yaml"


def allocations(data: Path | None) -> list[float]:
    """Returns the seconds of each case."""
    floor = _floor(data)
    cases = [("open", None, False), (floor.stem, floor, False), (floor.stem, floor, True)]
    rows = [allocation(*case) for case in progress(cases, "Allocating")]
    print_table(
        "20 robots and 200 tasks, from the discovery of the last robot to the last award. Auction "
        "messages are announcements, bids, awards and assignments.",
        [
            *("Floor", "Failover", "Seconds", "Auction messages a task", "Robot states a task"),
            "Largest robot process (MB)",
        ],
        rows,
    )
    return [float(seconds) for _, _, seconds, *_ in rows]


def run(data: Path | None) -> None:
    allocations(data)
    floor = _floor(data)
    print_table(
        f"10 robots and 30 tasks on the {floor.stem} map. Each robot is drained in turn, and its "
        f"tasks re-auctioned: median (worst). Then {BURST} submissions are sent at once.",
        [
            *("Failover", "First task moved (ms)", "All moved (ms)", "Tasks moved"),
            *("Submissions accepted", "All answered (s)", "All awarded (s)"),
        ],
        [operation(floor, failover) for failover in progress((False, True), "Operating")],
    )

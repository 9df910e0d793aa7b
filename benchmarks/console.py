"""The console beside real nodes: how soon a page shows a change, and what pages cost auctions."""

import itertools
import os
import random
import socket
import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks import dds
from benchmarks._common import Skipped, print_table, progress
from benchmarks._floors import places
from gavel.console.web.access import Tokens
from gavel.mission import Task
from gavel.protocol.records import RobotMode, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import Cancel, SetRobotMode, Submit
from gavel_ros.operator.client import FleetClient
from gavel_ros.run.console_process import console_process

ROBOTS, TASKS, BATCH = 3, 12, 30
CHANGES, ROUNDS, PAGES = 8, 6, 10
LATER = 1e5  # An earliest start that keeps a task in its queue.

_WATCH = """
const [selector, words] = arguments;
window.seenAt = new Promise((resolve) => new MutationObserver((_, observer) => {
  const isThere = (node) => words.every((word) => node.textContent.includes(word));
  if (![...document.querySelectorAll(selector)].some(isThere)) return;
  observer.disconnect();
  resolve(Date.now() / 1000);
}).observe(document.body, { subtree: true, childList: true, characterData: true }));
"""


@contextmanager
def console() -> Iterator[str]:
    """Yields its address."""
    lines: list[str] = []
    with console_process({"port": 0}, lines.append):
        yield lines[0].partition(": ")[2]


def changes(fleet: dds.Fleet, number: int):
    """A request, where the page shows its effect, and whether a status does."""
    task = Task(f"c{number}x", fleet.mission.tasks[0].at, earliest_start=LATER)
    robot = fleet.mission.robots[0].id

    def state(status):
        return next((t.record.state for t in status.tasks if t.record.task.id == task.id), None)

    def mode(status):
        return next(each.record.mode for each in status.robots if each.record.robot == robot)

    yield Submit(0, (task,)), ("#tasks tr", [task.id]), state
    is_cancelled = lambda status: state(status) is TaskState.CANCELLED  # noqa: E731
    yield Cancel(0, task.id), ("#tasks tr", [task.id, "cancelled"]), is_cancelled
    for wanted, button in ((RobotMode.PAUSED, "Resume"), (RobotMode.ACTIVE, "Pause")):
        shown = ("#robots tr", [robot, button])
        yield SetRobotMode(0, robot, wanted), shown, lambda s, wanted=wanted: mode(s) is wanted


def delays(fleet: dds.Fleet, client: FleetClient, browser) -> list[tuple[float, float]]:
    """Seconds from each request, sent by another client, to the page and to a status."""
    found, draw, observer = [], random.Random(0), fleet.observer
    for number in progress(range(CHANGES), "Changing"):
        for request, shown, is_in in changes(fleet, number):
            observer.wait_for(lambda: False, draw.random())  # Any phase of the status's period.
            browser.execute_script(_WATCH, *shown)
            began, steady = time.time(), time.monotonic()
            client.ask([request])
            fleet.wait(lambda is_in=is_in: is_in(observer.status), "the status")
            in_status = observer.status_heard_at - steady
            found.append((browser.execute_script("return window.seenAt") - began, in_status))
    return found


@contextmanager
def pages(address: str) -> Iterator[None]:
    """Pages' streams, as if their browsers were on other machines. The first reads nothing."""
    url, token = urlsplit(address), Tokens.of(os.environ).command
    head = (
        f"GET /api/events?scene=true HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n\r\n"
    )

    def read(stream: socket.socket) -> None:
        with suppress(OSError):
            while stream.recv(1 << 16):
                pass

    with ExitStack() as stack:
        for number in range(PAGES):
            stream = stack.enter_context(socket.socket())
            if not number:
                stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stream.connect((url.hostname, url.port))
            stream.sendall(head.encode())
            if stream.recv(12) != b"HTTP/1.1 200":
                raise RuntimeError("the console refused a page")
            if number:
                threading.Thread(target=read, args=[stream], daemon=True).start()
                stack.callback(stream.shutdown, socket.SHUT_RDWR)
        yield


def auction(fleet: dds.Fleet, client: FleetClient, name: str) -> tuple[float, float]:
    """Seconds from a batch's acceptance to its last award: in all, and of the auctioneer's CPU."""

    def cpu_seconds() -> float:
        pid = fleet.children.machines["auctioneer"].pid
        return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9

    spots = enumerate(places(None, BATCH))
    tasks = tuple(Task(f"{name}-{n}", at, 20, LATER) for n, at in spots)
    since, before = len(fleet.events), cpu_seconds()
    client.ask([Submit(0, tasks)])
    fleet.wait(lambda: len(fleet.stamps(EventKind.AWARDED, since)) >= BATCH, "the awards")
    cpu = cpu_seconds() - before
    began, ended = fleet.stamps(EventKind.ACCEPTED, since), fleet.stamps(EventKind.AWARDED, since)
    client.ask([Cancel(0, task.id) for task in tasks])
    return ended[BATCH - 1] - began[0], cpu


def auctions(fleet: dds.Fleet, client: FleetClient) -> dict[str, list[tuple[float, float]]]:
    """The cases take turns, so that a change in the machine's load favours none."""
    found: dict[str, list[tuple[float, float]]] = {}
    numbers = itertools.count()

    def measure(case: str, times: int = 1) -> None:
        for _ in range(times):
            found.setdefault(case, []).append(auction(fleet, client, f"a{next(numbers)}"))

    measure("No console", ROUNDS // 2)
    with console() as address:
        for _ in progress(range(ROUNDS), "Auctioning"):
            measure("A console, and no page")
            with pages(address):
                measure("Ten pages, one stalled")
    measure("No console", ROUNDS // 2)
    return found


def run(data: Path | None) -> None:
    import pytest

    from tests.support.browser import Page, chromium

    mission = dds.draw_mission(None, ROBOTS, TASKS)
    with dds.prepared(mission, failover=False, method="auction") as fleet:
        fleet.allocate()
        client = FleetClient(fleet.observer, dds.PATIENCE)
        client.status()
        try:
            with chromium() as browser, console() as address:
                Page(browser).open(address)
                Page(browser).find("#tasks .link")
                on_page, in_status = zip(*delays(fleet, client, browser), strict=True)
        except pytest.skip.Exception as reason:
            raise Skipped(f"it {reason}") from None
        print_table(
            f"{len(on_page)} submissions, cancellations, pauses and resumptions, from the moment "
            f"another client sends them. Load average: {os.getloadavg()[0]:.1f}.",
            ["Until", "Median (s)", "Worst (s)", "Median, against the status"],
            [
                [name, f"{middle:.2f}", f"{max(times):.2f}", f"{middle / usual:.2f}"]
                for usual in [statistics.median(in_status)]
                for name, times in (("The page shows it", on_page), ("A status has it", in_status))
                for middle in [statistics.median(times)]
            ],
        )
        medians = {
            case: list(map(statistics.median, zip(*rounds, strict=True)))
            for case, rounds in auctions(fleet, client).items()
        }
    seconds, cpu = medians["No console"]
    print_table(
        f"The auction of {BATCH} tasks among {ROBOTS} robots: medians of {ROUNDS}.",
        ["Beside the fleet", "Seconds", "Ratio", "Auctioneer's CPU (s)", "Ratio"],
        [
            [case, f"{own:.2f}", f"{own / seconds:.2f}", f"{used:.2f}", f"{used / cpu:.2f}"]
            for case, (own, used) in medians.items()
        ],
    )

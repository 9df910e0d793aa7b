"""Tells a launched fleet's auctions, and ends with the result when its mission does."""

import math
from collections.abc import Callable

from rich.console import Console

from gavel.cli.output.narration import Narrator, print_result
from gavel.protocol.messages import Announcement, Bid, RobotState
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.result import RunResult
from gavel.protocol.wire import AWARDS, TOPICS, MissionMessage
from gavel_ros.entry_point import executable, limit_shutdown
from gavel_ros.observer import Observation, Observer, observing

_LAST_EVENTS_SECONDS = 0.2  # They may arrive behind the last status.


def main() -> None:
    console = Console(highlight=False, width=110)
    narrator = Narrator(console)
    with executable(on_stop=limit_shutdown) as is_stopped, observing("narrator") as observer:

        def is_over() -> bool:
            return is_stopped() or bool(observer.status and observer.status.header.finished)

        observer.listeners.append(lambda observation: narrator.show(observation.value))
        for kind in (Announcement, Bid, Event, FleetStatus, MissionMessage, RobotState):
            observer.watch(TOPICS[kind])
        _wait_until_connected(observer, is_stopped)
        observer.watch(AWARDS)  # The auctioneer holds its first auction for this.
        observer.wait_for(is_over, math.inf)
        if observer.status and not is_stopped():
            observer.wait_for(is_stopped, _LAST_EVENTS_SECONDS)
            print_result(console, RunResult.from_status(observer.status))


def _wait_until_connected(observer: Observer, is_stopped: Callable[[], bool]) -> None:
    """Until every robot is heard, or the auctioneer has another reason to start."""
    briefings: list[MissionMessage] = []
    heard: set[str] = set()

    def note(observation: Observation) -> None:
        if isinstance(observation.value, MissionMessage):
            briefings.append(observation.value)
        elif isinstance(observation.value, RobotState):
            heard.add(observation.value.robot.id)

    def is_time() -> bool:
        if is_stopped() or observer.count_subscribers(AWARDS.name):  # The latter is a recorder.
            return True
        if observer.status and observer.status.header.epoch:
            return True
        return any(heard.issuperset(robot.id for robot in each.robots) for each in briefings)

    observer.listeners.append(note)
    observer.wait_for(is_time, math.inf)
    observer.listeners.remove(note)


if __name__ == "__main__":
    main()

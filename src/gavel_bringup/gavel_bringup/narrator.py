"""Tells a launched fleet's auctions, and ends with the result when its mission does."""

import math
from contextlib import suppress

from rich.console import Console

from gavel.cli.narration import Narrator, print_result
from gavel.protocol.messages import Announcement, Bid, RobotState
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.result import RunResult
from gavel.protocol.wire import AWARDS, TOPICS, MissionMessage
from gavel_ros.observer import Observation, Observer, observing

_LAST_EVENTS_SECONDS = 0.2  # They may arrive behind the last status.


def main() -> None:
    console = Console(highlight=False, width=110)
    narrator = Narrator(console)
    with suppress(KeyboardInterrupt), observing("narrator") as observer:
        observer.listeners.append(lambda observation: narrator.show(observation.value))
        for kind in (Announcement, Bid, Event, FleetStatus, MissionMessage, RobotState):
            observer.watch(TOPICS[kind])
        _wait_until_connected(observer)
        observer.watch(AWARDS)  # The auctioneer holds its first auction for this.
        observer.wait_for(lambda: observer.status and observer.status.header.finished, math.inf)
        observer.wait_for(lambda: False, _LAST_EVENTS_SECONDS)
        assert observer.status is not None
        print_result(console, RunResult.from_status(observer.status))


def _wait_until_connected(observer: Observer) -> None:
    """Until every robot is heard, or the auctioneer has another reason to start."""
    briefings: list[MissionMessage] = []
    heard: set[str] = set()

    def note(observation: Observation) -> None:
        if isinstance(observation.value, MissionMessage):
            briefings.append(observation.value)
        elif isinstance(observation.value, RobotState):
            heard.add(observation.value.robot.id)

    def is_time() -> bool:
        if observer.count_subscribers(AWARDS.name):  # A recorder.
            return True
        if observer.status and observer.status.header.epoch:
            return True
        return any(heard.issuperset(robot.id for robot in each.robots) for each in briefings)

    observer.listeners.append(note)
    observer.wait_for(is_time, math.inf)
    observer.listeners.remove(note)


if __name__ == "__main__":
    main()

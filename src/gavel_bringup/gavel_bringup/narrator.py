"""Tells a launched fleet's auctions, and ends with the result when its mission does."""

import math
from contextlib import suppress

from rich.console import Console

from gavel.cli.narration import Narrator, print_result
from gavel.protocol.messages import Announcement, Bid
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.result import RunResult
from gavel.protocol.wire import AWARDS, TOPICS
from gavel_ros.observer import observing

_LAST_EVENTS_SECONDS = 0.2  # They may arrive behind the last status.


def main() -> None:
    console = Console(highlight=False, width=110)
    narrator = Narrator(console)
    with suppress(KeyboardInterrupt), observing("narrator") as observer:
        observer.listeners.append(lambda observation: narrator.show(observation.value))
        for topic in (AWARDS, *(TOPICS[kind] for kind in (Announcement, Bid, Event, FleetStatus))):
            observer.watch(topic)
        observer.wait_for(lambda: observer.status and observer.status.header.finished, math.inf)
        observer.wait_for(lambda: False, _LAST_EVENTS_SECONDS)
        assert observer.status is not None
        print_result(console, RunResult.from_status(observer.status))


if __name__ == "__main__":
    main()

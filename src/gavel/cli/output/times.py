"""How tables show a mission's moments: as times of day if it has a start, else in seconds."""

from collections.abc import Callable

from gavel.mission.wall_clock import WallClock


def time_columns(clock: WallClock | None) -> tuple[tuple[str, str], Callable[[float], str]]:
    """The titles for a start and a finish, and what writes their cells."""
    if clock is None:
        return ("Start (s)", "Finish (s)"), "{:.1f}".format
    return ("Start", "Finish"), clock.show


def start_and_end(clock: WallClock | None, makespan: float) -> str:
    """A sentence to follow a summary."""
    return "" if clock is None else f" From {clock} to {clock.show(makespan)}."

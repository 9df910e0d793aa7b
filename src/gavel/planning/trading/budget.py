"""How long the search runs when nobody says, and how it cools over that time."""

import math
from typing import NamedTuple


def default_time_limit(task_count: int) -> float:
    """Seconds: a quarter for a dozen tasks, 2 for a hundred, and 10 from 500 on."""
    return min(max(0.02 * task_count, 0.2), 10.0)


def default_iterations(task_count: int, objective: str = "balanced") -> int:
    """A modest number, for simulations, which search over and over and must repeat exactly."""
    # For waits, steps cost more, and the auction leaves less to gain.
    wanted = 40 * task_count if objective == "wait" else 3000 + 3 * task_count**2
    return min(wanted, 15_000, 20_000_000 // max(task_count, 1))


def attempts_for(objective: str, tasks: int, seconds: float) -> int:
    """How many separate coolings fit: past some length, the best of several beats a longer one."""
    enough = (2.0 if objective == "distance" else 0.6) * (tasks / 100) ** 2
    return max(1, int(min(seconds / enough, 8)))


class Cooling(NamedTuple):
    """How much to remove, then values that change geometrically from the start to the end.

    `temperature` is in mean legs. `ambition` is the share by which the target is short of the best
    makespan. The charges are in seconds of travel for each second that a route ends after the
    target, and for each second of makespan.
    """

    most_strings: int
    temperature: tuple[float, float]
    ambition: tuple[float, float]
    overrun_charge: tuple[float, float]
    makespan_charge: tuple[float, float]


def schedule_for(objective: str, tasks: int, robots: int) -> Cooling:
    """The values come from tuning on generated missions of 100 and of 1,000 tasks."""
    # In the end a second of makespan costs what `balanced` says, 2 for each robot, or far more.
    zeal = 3 if objective == "makespan" else 1
    is_large = tasks > 300
    temperatures = {"distance": (6, 0.05), "wait": (8, 0.3)}
    return Cooling(
        most_strings=(6 if objective == "distance" else 5) - is_large,
        temperature=temperatures.get(objective, (16, 1.5) if is_large else (8, 1.6)),
        ambition=(0.03, 0.007),
        overrun_charge=(0.5 * math.sqrt(robots), 1.3 * math.sqrt(robots)),
        makespan_charge=(robots, 2 * zeal * robots),
    )

"""Fits a robot's travel time to the trips that it has made."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from scipy import optimize, special

from gavel.analysis.calibration import Fit
from gavel.analysis.recording import Recording
from gavel.travel.router import Floats, Router

FEWEST_TRIPS = 3
_SHORTEST = 0.5  # Metres. Anything nearer is within Nav2's tolerance.
_FEWEST_TO_TRIM = 8
_OUTLIER = 5.0  # Robust standard deviations.
_LEAST_DEVIATION = 0.05  # So that a robot without noise does not lose trips to rounding.
_SIGNIFICANCE = 0.01


class Trips:
    """Gathers trips, in the metres that the planner counts: then a detour shows as lost speed."""

    def __init__(self, recordings: Iterable[Recording] = ()) -> None:
        self.by_robot: dict[str, list[tuple[float, float, bool]]] = defaultdict(list)
        for recording in recordings:
            self.add(recording)

    def add(self, recording: Recording) -> None:
        # A trip's seconds leave out its waits and rides, so its metres must too.
        recording = dataclasses.replace(recording, building=recording.building.without_waits())
        routers: dict[object, Router] = {}
        places = {name: task.at for name, task in recording.tasks.items()} | recording.charge_places
        for id, robot in recording.robots.items():
            rows, speed = self.by_robot[id], robot.speed if recording.graph else 0.0
            kind = id if recording.building else (robot.radius, speed)
            for trip in recording.trips.get(id, ()):
                if trip.task not in places or trip.seconds <= 0:
                    continue
                if kind not in routers:
                    routers[kind] = recording.router(robot)
                metres = routers[kind].distance(trip.source, places[trip.task])
                if _SHORTEST <= metres < math.inf:
                    rows.append((metres, trip.seconds, trip.stalled))

    def fits(self) -> dict[str, Fit]:
        """Of the robots that have made enough trips."""
        fits = {}
        for robot, rows in self.by_robot.items():
            # A stall is a fault, not a pace; unless it is how this robot begins most trips.
            smooth = [row for row in rows if not row[2]]
            usable = smooth if 2 * len(smooth) >= len(rows) else rows
            if len(usable) >= FEWEST_TRIPS:
                metres, seconds, _ = np.array(usable, dtype=np.float64).T
                fits[robot] = fit_trips(metres, seconds)
        return fits


def fit_trips(metres: Floats, seconds: Floats) -> Fit:
    """Maximum likelihood for seconds = (overhead + metres / speed) times a log-normal."""
    fit = _fit(metres, seconds)
    for _ in range(2):  # The first fit leans towards the outliers.
        residuals = np.log(seconds / (fit.overhead + metres / fit.speed))
        distances = np.abs(residuals - np.median(residuals))
        deviation = max(1.4826 * float(np.median(distances)), _LEAST_DEVIATION)
        keep = distances <= _OUTLIER * deviation
        if keep.sum() >= _FEWEST_TO_TRIM:
            fit = _fit(metres[keep], seconds[keep])
    return fit


def _fit(metres: Floats, seconds: Floats) -> Fit:
    """An overhead is kept only if the trips prove one, since it makes the speed less certain."""
    count, paces = len(metres), np.log(seconds / metres)
    spread = float(paces.std(ddof=1))
    plain = Fit(math.exp(-paces.mean()), 0.0, spread, count, spread / math.sqrt(count))
    if count <= FEWEST_TRIPS or spread < 1e-6 or metres.max() < 1.2 * metres.min():
        return plain
    solution = optimize.least_squares(
        lambda guess: np.log(guess[1] + metres * np.exp(guess[0])) - np.log(seconds),
        [paces.mean(), 0.1 * seconds.min()],
        bounds=([paces.mean() - 3, 0.0], [np.inf, np.inf]),
    )
    variance = max(2 * solution.cost / (count - 2), 1e-18)
    gain = max(0.0, (spread**2 * (count - 1) - 2 * solution.cost) / variance)
    if special.fdtrc(1, count - 2, gain) > 2 * _SIGNIFICANCE:  # An F-test, on one side.
        return plain
    error = math.sqrt(variance * np.linalg.pinv(solution.jac.T @ solution.jac)[0, 0])
    return Fit(math.exp(-solution.x[0]), float(solution.x[1]), math.sqrt(variance), count, error)

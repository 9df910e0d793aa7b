"""Reads a home-care instance and its best known solution, in iolab-uniud/hhcrsp's format."""

import json
import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from gavel.mission import Mission, Pose, Robot, Task


def read(instance: Path, solution: Path) -> tuple[Mission, float]:
    """The mission, and the solution's distance without the way home.

    The published problem lets a visit be late, and a mission does not. So each window closes later
    by the solution's worst lateness, rounded up, and one second more.
    """
    problem, routes = json.loads(instance.read_text()), json.loads(solution.read_text())["routes"]
    office = Pose(*problem["central_offices"][0]["location"])
    patients = {patient["id"]: patient for patient in problem["patients"]}
    lateness, distance = 0.0, 0.0
    for route in routes:
        stops = [office]
        for visit in route.get("locations", ()):
            patient = patients[visit["patient"]]
            lateness = max(lateness, visit["arrival_time"] - patient["time_window"][1])
            stops.append(Pose(*patient["location"]))
        distance += sum(start.distance_to(end) for start, end in pairwise(stops))
    robots = (
        Robot(carer["id"], office, speed=1.0, capabilities=tuple(carer["abilities"]))
        for carer in problem["caregivers"]
    )
    grace = math.ceil(lateness) + 1
    tasks = (task for patient in patients.values() for task in _visits(patient, grace))
    return Mission(tuple(robots), tuple(tasks)), distance


def _visits(patient: dict[str, Any], grace: float) -> list[Task]:
    """A task for each carer that the patient needs. The second is tied to the first's start."""
    opens, closes = patient["time_window"]
    first, *others = (
        Task(
            f"{patient['id']}_{need['service']}",
            Pose(*patient["location"]),
            need["duration"],
            opens,
            closes + grace + need["duration"],
            requires=(need["service"],),
        )
        for need in patient["required_caregivers"]
    )
    gaps = patient.get("synchronization", {}).get("distance")
    ties = {"min_gap": gaps[0], "max_gap": gaps[1]} if gaps else {}
    return [first, *(replace(task, starts_with=first.id, **ties) for task in others)]

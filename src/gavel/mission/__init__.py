"""Tasks, robots and constraints, and the files that describe them."""

from gavel.mission.advice import InputWarning
from gavel.mission.building import Closing, Door, Floor, Lift, Zone
from gavel.mission.checks import validate
from gavel.mission.faults import Fault, FaultKind, Faults
from gavel.mission.files.faults import load_faults
from gavel.mission.files.reading import load, load_tasks
from gavel.mission.files.values import parse_place, parse_time
from gavel.mission.files.writing import dump
from gavel.mission.model import Action, Battery, Mission, Pose, Robot, Task
from gavel.mission.rules import task_problems

__all__ = [
    "Action",
    "Battery",
    "Closing",
    "Door",
    "Fault",
    "FaultKind",
    "Faults",
    "Floor",
    "InputWarning",
    "Lift",
    "Mission",
    "Pose",
    "Robot",
    "Task",
    "Zone",
    "dump",
    "load",
    "load_faults",
    "load_tasks",
    "parse_place",
    "parse_time",
    "task_problems",
    "validate",
]

"""Tasks, robots and constraints, and the files that describe them."""

from gavel.mission.checks import validate
from gavel.mission.fault_files import load_faults
from gavel.mission.faults import Fault, FaultKind, Faults
from gavel.mission.model import Action, Mission, Pose, Robot, Task
from gavel.mission.reading import load, load_tasks
from gavel.mission.rules import task_problems
from gavel.mission.text import InputWarning
from gavel.mission.values import parse_place, parse_time
from gavel.mission.writing import dump

__all__ = [
    "Action",
    "Fault",
    "FaultKind",
    "Faults",
    "InputWarning",
    "Mission",
    "Pose",
    "Robot",
    "Task",
    "dump",
    "load",
    "load_faults",
    "load_tasks",
    "parse_place",
    "parse_time",
    "task_problems",
    "validate",
]

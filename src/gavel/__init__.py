"""Task allocation and execution for robot fleets.

The names in `__all__` are Gavel's Python API. Everything in the subpackages is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gavel.errors import GavelError, InputError

if TYPE_CHECKING:
    from gavel.api import plan, simulate
    from gavel.mission import Action, Battery, Mission, Pose, Robot, Task, load
    from gavel.planning import Schedule, built_in_bid

__all__ = [
    "Action",
    "Battery",
    "GavelError",
    "InputError",
    "Mission",
    "Pose",
    "Robot",
    "Schedule",
    "Task",
    "built_in_bid",
    "load",
    "plan",
    "simulate",
]

_MODULES = {"plan": "api", "simulate": "api", "Schedule": "planning", "built_in_bid": "planning"}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command or a node loads only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'gavel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gavel.{_MODULES.get(name, 'mission')}"), name)

"""Task allocation and execution for robot fleets.

The names in `__all__` are Gavel's Python API. Everything in the subpackages is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gavel.errors import GavelError, InputError

if TYPE_CHECKING:
    from gavel.analysis.comparison.comparing import compare
    from gavel.api import plan, read_bag, simulate
    from gavel.mission import Action, Battery, Mission, Pose, Robot, Task, load
    from gavel.planning import Schedule, built_in_bid
    from gavel.planning.generate import generate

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
    "compare",
    "generate",
    "load",
    "plan",
    "read_bag",
    "simulate",
]

_MODULES = {
    **dict.fromkeys(("plan", "read_bag", "simulate"), "api"),
    **dict.fromkeys(("Schedule", "built_in_bid"), "planning"),
    "compare": "analysis.comparison.comparing",
    "generate": "planning.generate",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command or a node loads only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'gavel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gavel.{_MODULES.get(name, 'mission')}"), name)

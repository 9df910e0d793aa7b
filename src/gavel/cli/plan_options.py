"""The flags that `plan`, `simulate` and `run` share."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from gavel.planning.options import METHODS, OBJECTIVES, PlanOptions

Result = TypeVar("Result")

_DEFAULTS = PlanOptions()
_FLAGS: dict[str, dict[str, Any]] = {
    "method": {
        "type": click.Choice(METHODS),
        "help": "trade is an auction and then a search; auction stops before the search; "
        "the rest are the thesis's methods and baselines.",
    },
    "alpha": {
        "type": float,
        "help": "Weight of makespan against added travel in a bid, 0 to 1.  "
        "[default: 0.5 for trade, auction and tessi-duo, else 1]",
    },
    "beta": {"type": float, "help": "Share of travel in a task's chain priority, 0 to 1."},
    "objective": {
        "type": click.Choice(OBJECTIVES),
        "help": "What trading minimises, once as many tasks as possible are placed.",
    },
    "time_limit": {
        "type": float,
        "metavar": "SECONDS",
        "help": "When to stop searching. An auction always runs to its end.  "
        "[default: by the mission's size]",
    },
    "iterations": {
        "type": int,
        "help": "Stop trading after this many steps instead, so that results repeat exactly.",
    },
    "seed": {"type": int, "help": "Seed of every random choice."},
}
_ONLY_FOR = {"objective": ("trade",), "iterations": ("trade",), "time_limit": ("trade", "optimal")}


def plan_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Add the planning flags to a command, which gets them as one argument, `options`."""

    @functools.wraps(command)
    def with_options(*arguments: Any, **keywords: Any) -> Result:
        options = PlanOptions(**{name: keywords.pop(name) for name in _FLAGS})
        for name, methods in _ONLY_FOR.items():
            if options.method not in methods and getattr(options, name) != getattr(_DEFAULTS, name):
                flag = "--" + name.replace("_", "-")
                click.echo(f"warning: --method {options.method} makes no use of {flag}.", err=True)
        return command(*arguments, options=options, **keywords)

    for name, settings in reversed(_FLAGS.items()):
        flag, default = "--" + name.replace("_", "-"), getattr(_DEFAULTS, name)
        click.option(flag, default=default, show_default=True, **settings)(with_options)
    return with_options

"""The flags that `plan`, `simulate` and `run` share."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import click

from gavel.planning.bid_rules import find_rule
from gavel.planning.options import METHODS, OBJECTIVES, USED_BY, PlanOptions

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
        "[default: 0.5 for trade, auction and tessi-duo, 0 for --objective distance, else 1]",
    },
    "beta": {"type": float, "help": "Share of travel in a task's chain priority, 0 to 1."},
    "objective": {
        "type": click.Choice(OBJECTIVES),
        "help": "What to shorten, once as many tasks as possible are placed. auto takes wait for a "
        "standing fleet, work spread over time, priorities or due, and else balanced.",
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
    "bid_rule": {
        "metavar": "FILE.py:NAME",
        "help": "A Python function that makes the robots' bids, in a file or as MODULE:NAME.  "
        "[default: the built-in bid]",
    },
}


def plan_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Add the planning flags to a command, which gets them as one argument, `options`."""

    @functools.wraps(command)
    def with_options(*arguments: Any, **keywords: Any) -> Result:
        options = PlanOptions(**{name: keywords.pop(name) for name in _FLAGS})
        if options.bid_rule is not None:
            find_rule(options.bid_rule)  # To refuse a bad one before anything starts.
        for warning in _without_effect(options):
            click.echo(f"warning: {warning}", err=True)
        return command(*arguments, options=options, **keywords)

    for name, settings in reversed(_FLAGS.items()):
        default = getattr(_DEFAULTS, name)
        click.option(_flag(name), default=default, show_default=True, **settings)(with_options)
    return with_options


def _without_effect(options: PlanOptions) -> Iterator[str]:
    for name, methods in USED_BY.items():
        if options.method not in methods and getattr(options, name) != getattr(_DEFAULTS, name):
            yield f"--method {options.method} makes no use of {_flag(name)}."
    if options.method == "auction" and options.objective == "makespan":
        yield "--method auction bids for --objective makespan as for balanced."
    if options.bid_rule and options.alpha is not None:
        yield "--bid-rule makes no use of --alpha, except to break ties."
    if options.objective == "wait" and options.alpha is not None:
        yield "--objective wait makes no use of --alpha."
    if options.method == "trade" and None not in (options.iterations, options.time_limit):
        yield "--time-limit has no effect beside --iterations."


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")

"""Compilation settings, random numbers and distances."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gavel.planning.trading.layout import NEVER, Instance, Records

Function = TypeVar("Function", bound=Callable[..., Any])


as_int = cast(Callable[[Any], int], np.int64)
"""numba's `int` keeps a number's width, and each width would compile a function once more."""


# The kernel allocates nothing, so it does without numba's reference counts (`_nrt`), which would
# take most of its time.
_OPTIONS: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,
}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """`compiled`, for a function so short that passing it the arrays would take longer."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """`compiled`, as part of its only caller.

    numba optimises a function again with each caller above it, so fewer levels compile sooner.
    """
    return cast(Function, numba.njit(inline="always")(function))


@compiled
def larger(one: float, other: float) -> float:
    """`max` in one instruction, as no NaN can occur."""
    return one if one > other else other


@compiled
def smaller(one: float, other: float) -> float:
    return one if one < other else other


@compiled
def uniform(state: Records) -> float:
    """A random number above 0 and below 1, from Knuth's 64-bit linear congruential generator."""
    bits: int = state[0].random * 6364136223846793005 + 1442695040888963407
    state[0].random = bits
    return (((bits >> 32) & 0xFFFFFFFF) + 0.5) / 4294967296.0


@compiled
def below(state: Records, count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)


@compiled
def metres(problem: Instance, robot: Any, source: Any, target: Any) -> float:
    """The distance between two records of `problem.tasks`, for a record of `problem.robots`."""
    if len(problem.tables):
        # No way is infinite in the table, which the auction shares, and must be finite here.
        return smaller(problem.tables[robot.table, source.place, target.place], NEVER * NEVER)
    if len(problem.triangles):
        start, end = as_int(source.place), as_int(target.place)
        high, row = max(start, end), robot.triangles[as_int(start < end)]
        pair = high * (high + 1) // 2 + min(start, end)
        return smaller(np.float64(problem.triangles[row, pair]), NEVER * NEVER)
    return math.sqrt((source.x - target.x) ** 2 + (source.y - target.y) ** 2)


@compiled
def seconds_for(robot: Any, distance: float) -> float:
    return float(distance * robot.pace + (robot.overhead if distance > 0 else 0.0))


@compiled
def fare_for(robot: Any, distance: float) -> float:
    return float(distance * robot.rate + (robot.fee if distance > 0 else 0.0))

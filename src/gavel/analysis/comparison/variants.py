"""The variants that a comparison sets against each other: each combination of its factors."""

import dataclasses
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.wording import quote, suggest
from gavel.planning.options import USED_BY, PlanOptions
from gavel.protocol.parameter_files import SETTINGS
from gavel.simulation.config import simulation_settings

OPTIONS = tuple(field.name for field in dataclasses.fields(PlanOptions))
FACTORS = (*OPTIONS, "robots", "traffic", "faults", *SETTINGS)
MOST_RUNS = 100_000

_TOO_MANY = f"that is over the limit of {MOST_RUNS:,} runs. Vary less at a time."
_WHEN_UNSET = {"bid_rule": "built-in", "faults": "none"}


class Level(NamedTuple):
    """One value of a factor, and what tables show for it."""

    value: Any
    label: Any


@dataclass(frozen=True, eq=False)
class Variant:
    """One way to do a mission. It lacks the `levels` of factors that its method does not use."""

    name: str
    levels: dict[str, Level]

    def values(self, factors: Iterable[str]) -> dict[str, Any]:
        return {name: self.levels[name].value for name in factors if name in self.levels}

    def label(self, factor: str) -> Any:
        return self.levels[factor].label if factor in self.levels else None

    def differences(self, other: "Variant") -> list[str]:
        """The factors that both use, and in which they differ."""
        shared = (name for name in self.levels if name in other.levels)
        return [name for name in shared if self.label(name) != other.label(name)]


class Design:
    """`factors` has a value or a list of values for each name. Seeds only repeat a variant."""

    def __init__(self, factors: Mapping[str, Any], missions: int) -> None:
        for name in factors:
            if name not in FACTORS:
                raise InputError(f"there is no option {quote(name)}. {suggest(name, FACTORS)}")
        given = {"method": PlanOptions().method, "seed": 0, **factors}
        self.levels = {name: _levels(name, given[name]) for name in FACTORS if name in given}
        if missions * math.prod(map(len, self.levels.values())) > MOST_RUNS:
            raise InputError(_TOO_MANY)
        self.seeds: list[int] = [level.value for level in self.levels.pop("seed")]
        self.varied = [name for name, levels in self.levels.items() if len(levels) > 1]
        self.variants = list({variant.name: variant for variant in self._combine()}.values())
        for name in self.levels:
            if not any(name in variant.levels for variant in self.variants):
                raise InputError(f"{name} is only for the methods {', '.join(USED_BY[name])}.")

    def name_without(self, variant: Variant, factor: str) -> str:
        return self._name({k: level for k, level in variant.levels.items() if k != factor})

    def _combine(self) -> Iterator[Variant]:
        for chosen in itertools.product(*self.levels.values()):
            method = chosen[0].value
            levels = {
                name: level
                for name, level in zip(self.levels, chosen, strict=True)
                if method in USED_BY.get(name, [method])
            }
            yield Variant(self._name(levels), levels)

    def _name(self, levels: Mapping[str, Level]) -> str:
        others = (name for name in self.varied if name in levels and name != "method")
        return ", ".join([levels["method"].label, *(_words(n, levels[n].label) for n in others)])


def _words(factor: str, label: Any) -> str:
    if factor == "robots" and label is not None:
        return f"{label} robot{'s' * (label != 1)}"
    shown = f"{label:.12g}" if isinstance(label, float) else label
    return f"{factor.replace('_', ' ')} {'unset' if shown is None else shown}"


def _levels(factor: str, given: Any) -> list[Level]:
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    values = [given] if is_one else list(itertools.islice(given, MOST_RUNS + 1))
    if not values:
        raise InputError(f"{factor} is an empty list. Give a value, or leave it out.")
    if len(values) > MOST_RUNS:
        raise InputError(_TOO_MANY)
    levels: dict[Any, Level] = {}
    for value in (_checked(factor, value) for value in values):
        labels = (_label(factor, value, number) for number in itertools.count(1))
        label = next(each for each in labels if each not in levels or levels[each].value == value)
        levels[label] = Level(value, label)
    return list(levels.values())


def _checked(factor: str, value: Any) -> Any:
    """The value as Python's own type. What depends on other factors is checked with them."""
    if factor == "robots" and value is not None:
        if not isinstance(value, Integral) or not 1 <= int(value) <= limits.ROBOTS:
            raise InputError(f"robots must be from 1 to {limits.ROBOTS:,}, not {value!r}.")
        return int(value)
    if factor == "faults" and value is not None:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"faults must be the path of a file, not a {type(value).__name__}.")
        return os.fspath(value)
    if factor == "traffic" and not isinstance(value, bool | None):
        raise InputError(f"traffic must be True, False or None, not {quote(value)}.")
    if factor == "recovery":
        return simulation_settings(recovery=value).recovery
    if factor in ("method", "seed"):
        return getattr(PlanOptions(**{factor: value}), factor)
    if isinstance(value, Iterable) and factor != "bid_rule" and not isinstance(value, str):
        raise InputError(f"{factor} takes a value or a list of values, not {quote(value)}.")
    return value.item() if hasattr(value, "dtype") else value


def _label(factor: str, value: Any, number: int = 1) -> Any:
    """Two functions may have one name, so the later ones get a `number`."""
    if value is None:
        return _WHEN_UNSET.get(factor)
    if factor == "bid_rule" and isinstance(value, Mapping):
        value = " and ".join(f"{_label(factor, rule)} on {id}" for id, rule in value.items())
    elif factor == "bid_rule" and not isinstance(value, str):
        value = getattr(value, "__name__", type(value).__name__)
    return value if number == 1 else f"{value} {number}"

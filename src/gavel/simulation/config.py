"""The settings of a simulation, from a fleet's parameter file and from what a caller names."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from gavel.errors import InputError, Problem
from gavel.mission.model import Robot
from gavel.mission.wording import quote, suggest
from gavel.planning.options import PlanOptions
from gavel.protocol.parameter_files import (
    AUCTIONEER_NODE,
    SETTINGS,
    fleet_nodes,
    no_setting,
    reaches,
    read_parameters,
    resembles,
    sections,
)
from gavel.protocol.settings import Settings

Config = str | os.PathLike[str]

_GIVEN_ELSEWHERE = {
    **{field.name: "in the mission" for field in dataclasses.fields(Robot)},
    **{f"battery_{name}": "in the mission" for name in ("lasts", "charges_in", "level")},
    **{field.name: "as an option" for field in dataclasses.fields(PlanOptions)},
    **dict.fromkeys(("calibration", "confidence", "traffic", "faults"), "as an option"),
}
"""Parameters of the nodes that are no settings, but would change a run."""


def simulation_settings(**values: Any) -> Settings:
    """Statuses are rare, since nobody watches a virtual fleet as it runs."""
    if isinstance(recovery := values.get("recovery"), bool):
        values["recovery"] = "full" if recovery else "none"
    settings = Settings(**{name: _typed(name, value) for name, value in values.items()})
    return dataclasses.replace(settings, status_period=30.0)


def read_config(config: Config | None, robots: Iterable[Robot]) -> dict[str, Any]:
    """The settings in a ROS parameter file. A virtual fleet gives all its nodes the same."""
    if config is None:
        return {}
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config must be the path of a file, not a {type(config).__name__}.")
    found = sorted(sections(read_parameters(Path(config))), key=lambda each: "*" not in each[0])
    try:
        common = _given_to(AUCTIONEER_NODE, found)
        simulation_settings(**common)
        for node in fleet_nodes(robot.id for robot in robots):
            for name, value in _given_to(node, found).items():
                if value != common.get(name, getattr(Settings, name)):
                    raise InputError(
                        f"{node} has its own {name}, but in a simulation every node has the same. "
                        'Put it under "/**".'
                    )
    except InputError as error:
        raise InputError(Problem(str(error), os.fspath(config))) from None
    if not common:
        message = 'no setting in it reaches the auctioneer. Put the settings under "/**".'
        raise InputError(Problem(message, os.fspath(config)))
    return common


def _given_to(node: str, found: Iterable[tuple[str, Mapping[str, Any]]]) -> dict[str, Any]:
    """The node's settings. Its other parameters concern only ROS, or are refused."""
    given = {k: v for section, own in found if reaches(section, node) for k, v in own.items()}
    for name in given.keys() - SETTINGS:
        if name in _GIVEN_ELSEWHERE:
            raise InputError(f"a simulation takes {name} {_GIVEN_ELSEWHERE[name]}, and not here.")
        if resembles(name, SETTINGS):
            raise InputError(no_setting(name, SETTINGS))
    return {name: value for name, value in given.items() if name in SETTINGS}


def _typed(name: str, value: Any) -> Any:
    if name not in SETTINGS:
        raise InputError(f"there is no setting {quote(name)}. {suggest(name, SETTINGS)}")
    kind = type(getattr(Settings, name))
    if kind not in (int, float):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or (kind is int and value % 1):
        raise InputError(f"{name} must be a {'whole ' * (kind is int)}number, not {value!r}.")
    return kind(value)

"""A mission that a caller has made, checked as one from a file is."""

import dataclasses
from typing import Any

from gavel.errors import InputError
from gavel.mission import Mission, validate
from gavel.mission.advice import warn
from gavel.mission.wording import quote
from gavel.travel.places import check_places
from gavel.travel.site import Site


def checked_mission(mission: Mission, traffic: bool | None = None) -> tuple[Mission, Site]:
    """The mission, with tuples where the caller gave lists, and its site."""
    if not isinstance(mission, Mission):
        raise InputError(f"{quote(mission)} is no Mission. gavel.load(path) reads one from a file.")
    validate(mission)
    if not isinstance(traffic, bool | None):
        raise InputError(f"traffic must be True, False or None, not {quote(traffic)}.")
    mission = dataclasses.replace(
        _with_tuples(mission),
        robots=tuple(map(_with_tuples, mission.robots)),
        tasks=tuple(map(_with_tuples, mission.tasks)),
        traffic=mission.traffic if traffic is None else traffic,
    )
    site = Site.of(mission)
    for doubt in site.warnings:
        warn(doubt)
    if problems := check_places(mission, site):
        raise InputError(problems)
    return mission, site


def _with_tuples(record: Any) -> Any:
    lists = {name: tuple(value) for name, value in vars(record).items() if isinstance(value, list)}
    return dataclasses.replace(record, **lists) if lists else record

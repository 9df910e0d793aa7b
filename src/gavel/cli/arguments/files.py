"""Turns the file arguments of a command into a checked mission and its faults."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gavel import bundled
from gavel.errors import InputError
from gavel.mission import Faults, InputWarning, Mission, load_faults
from gavel.mission.files.fields import sorted_problems
from gavel.mission.files.reading import Draft, read_draft
from gavel.mission.wording import quote, suggest
from gavel.travel.places import check_places
from gavel.travel.site import Site

EXAMPLE = "example:"
FAULTS_SUFFIX = "-faults"


def read_mission(argument: str, *, robots: int | None = None) -> tuple[Mission, Site]:
    """Load a MISSION argument and check its places. Warnings go to standard error."""
    with shown_warnings():
        draft, site = inspect_mission(argument, robots=robots)
    if draft.problems or site is None:
        raise InputError(draft.problems)
    return draft.mission, site


def read_faults(argument: str, mission: Mission) -> Faults:
    """Load a faults argument. `example:office` is short for `example:office-faults`."""
    with shown_warnings():
        return load_faults(locate_faults(argument), mission)


def inspect_mission(argument: str, *, robots: int | None = None) -> tuple[Draft, Site | None]:
    """The problems of a mission's files and of its places together, and its site if it loads."""
    draft = read_draft(locate(argument), robots=robots)
    try:
        site = Site.of(draft.mission)
    except InputError as error:
        return draft._replace(problems=[*draft.problems, *error.problems]), None
    for warning in site.warnings:
        warnings.warn(str(warning), InputWarning, stacklevel=2)
    problems = sorted_problems([*draft.problems, *check_places(draft.placed, site)])
    return draft._replace(problems=problems), site


def example_files() -> dict[str, Path]:
    """The bundled missions and faults files, by name."""
    paths = sorted(bundled.folder("examples").rglob("*.yaml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def locate(argument: str) -> Path:
    """The file that an argument means: a path, or `example:NAME`."""
    if not argument.startswith(EXAMPLE):
        return Path(argument)
    name, files = argument.removeprefix(EXAMPLE).removesuffix(".yaml"), example_files()
    if name not in files:
        raise InputError(f"there is no example {quote(name)}. {suggest(name, files)}")
    return files[name]


def locate_faults(argument: str) -> Path:
    if argument.startswith(EXAMPLE) and not argument.removesuffix(".yaml").endswith(FAULTS_SUFFIX):
        argument = argument.removesuffix(".yaml") + FAULTS_SUFFIX
    return locate(argument)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gathers the readers' warnings into a list, which is complete when the block ends."""
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield messages
    finally:
        for warning in caught:
            if warning.category is InputWarning:
                messages.append(str(warning.message))
            else:
                warnings.showwarning(
                    warning.message, warning.category, warning.filename, warning.lineno
                )


@contextmanager
def shown_warnings() -> Iterator[None]:
    """Prints the readers' warnings to standard error when the block ends."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        for message in dict.fromkeys(messages):
            click.echo(f"warning: {message}", err=True)
            warnings_so_far().append(message)


def warnings_so_far() -> list[str]:
    """Those that the running command has shown."""
    context = click.get_current_context(silent=True)
    return [] if context is None else context.meta.setdefault("gavel.warnings", [])

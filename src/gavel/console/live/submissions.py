"""Reads a request's body as `gavel submit` and `gavel amend` read their arguments."""

import asyncio
import dataclasses
import math
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gavel.console.live.view import Today
from gavel.console.web.refusals import without_sheet_address
from gavel.errors import InputError, Problem
from gavel.mission import Mission, Task
from gavel.mission.advice import collected_doubts
from gavel.mission.files.amendments import read_amendment
from gavel.mission.files.reading import read_submission
from gavel.mission.files.tables.archives import is_workbook
from gavel.mission.keys import MOMENTS
from gavel.mission.wording import quote

_SUFFIXES = {
    "application/json": ".json",
    "application/yaml": ".yaml",
    "text/csv": ".csv",
    "text/tab-separated-values": ".tsv",
}
_Result = TypeVar("_Result")
_READER = ThreadPoolExecutor(1, "reader")  # Warnings are gathered for the whole process.


class Submission(NamedTuple):
    """`lines` has each task's line, or its row in a table."""

    tasks: tuple[Task, ...]
    lines: tuple[int | None, ...]
    warnings: list[Problem]


async def submission(
    body: bytes, media_type: str, sheet: str, mission: Mission, today: Today
) -> Submission:
    """Any other type of body is told by its content."""
    if sheet and not (is_workbook(body) and sheet.isprintable() and "/" not in sheet):
        raise InputError(f"the body is no workbook with a sheet {quote(sheet)}.")
    suffix = ".xlsx" if is_workbook(body) else _SUFFIXES.get(media_type, "")

    def read() -> Submission:
        with tempfile.TemporaryDirectory(prefix="gavel-") as folder, collected_doubts() as doubts:
            file = Path(folder, f"body{suffix}")
            file.write_bytes(body)
            try:
                tasks = read_submission(
                    f"{file}#{sheet}" if sheet else file,
                    places=mission.places,
                    columns=mission.columns,
                    **today._asdict(),
                    timezone=mission.timezone,
                    robots=mission.robots,
                    floors=mission.building.floors,
                )
            except InputError as error:
                raise InputError(map(_in_body, error.problems)) from None
        lines = tuple(node.line for node in tasks.nodes)
        return Submission(tuple(tasks.values), lines, list(map(_in_body, doubts)))

    return await asyncio.get_running_loop().run_in_executor(_READER, read)


async def amendment(changes: Mapping[str, Any], mission: Mission, today: Today) -> dict[str, Any]:
    if not changes:
        raise InputError('the body names nothing to change. Send one like {"due": "10 min"}.')
    texts = {key: _text(key, value) for key, value in changes.items()}

    places, floors = mission.places, mission.building.floors
    return await in_turn(
        lambda: read_amendment(
            texts, places=places, **today._asdict(), timezone=mission.timezone, floors=floors
        )
    )


async def in_turn(read: Callable[[], _Result]) -> _Result:
    """What `read` gives, on the readers' thread and without its warnings."""

    def quietly() -> _Result:
        with collected_doubts():
            return read()

    return await asyncio.get_running_loop().run_in_executor(_READER, quietly)


def _text(key: str, value: object) -> str:
    """A moment that is a number in JSON is seconds, whatever clock time it may look like."""
    if key in MOMENTS and type(value) in (int, float) and value != math.inf:
        return f"{value}s"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "none" if value is None else str(value)


def _in_body(problem: Problem) -> Problem:
    return without_sheet_address(dataclasses.replace(problem, file="body"))

"""Reads the changes that an operator asks for in one task."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from gavel.errors import InputError, Problem
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.entries import EntryReader
from gavel.mission.files.fields import Fields
from gavel.mission.files.key_names import suggest_key
from gavel.mission.files.moments import MomentReader
from gavel.mission.files.starts import submitted_at
from gavel.mission.keys import MOMENTS, TASK
from gavel.mission.model import Pose
from gavel.mission.wording import quote

_WITHOUT: dict[str, object] = {
    "earliest_start": 0.0,
    "latest_start": math.inf,
    "latest_finish": math.inf,
    "due": math.inf,
    "priority": 0,
    "starts_with": None,
    "min_gap": 0.0,
    "max_gap": math.inf,
}
KEYS = {name: TASK[name]._replace(required=False) for name in (*_WITHOUT, "at")}
_NAMES = ("at", "starts_with")
_NONE = ("none", "null", "~")


def split_changes(words: Iterable[str]) -> dict[str, str]:
    """The text of each KEY=VALUE by its key, or raise InputError. This needs no fleet."""
    changes, problems = split_pairs(words)
    if problems := [*problems, *_form_problems(changes)]:
        raise InputError(problems)
    return changes


def split_pairs(words: Iterable[str]) -> tuple[dict[str, str], list[Problem]]:
    """The text of each KEY=VALUE by its key, and what is wrong with the other words."""
    changes: dict[str, str] = {}
    problems = []
    for word in words:
        key, has_sign, text = (part.strip() for part in word.partition("="))
        if not (key and has_sign):
            advice = 'Write one like priority=high, with quotes around spaces: due="10 min".'
            problems.append(Problem(f"{quote(word)} is not KEY=VALUE. {advice}"))
        elif key in changes:
            problems.append(Problem(f"{quote(key)} is given twice. Keep one."))
        else:
            changes[key] = text
    return changes, problems


def read_amendment(
    changes: Mapping[str, str],
    *,
    places: Mapping[str, Pose],
    now: datetime | None = None,
    timezone: str | None = None,
    first_day: date | None = None,
    floors: tuple[str, ...] = (),
) -> dict[str, Any]:
    """The values for the fields of `Amend`, from text as a mission has it, or raise InputError.

    Times become seconds from now, and `none` takes a key away. `now`, `timezone` and `first_day`
    are for clock times, as in `read_submission`.
    """
    if problems := _form_problems(changes):
        raise InputError(problems)
    gone = [key for key in changes if key in _WITHOUT and changes[key].strip().lower() in _NONE]
    nodes = {key: Node(changes[key], None, key in _NAMES) for key in changes if key not in gone}
    fields, start = Fields(Document("", Node(nodes))), submitted_at(now, timezone, first_day)
    fields.floors = floors
    _, values = EntryReader(fields, places).read_checked(fields.root, "the change", KEYS)
    moments = MomentReader(fields, (nodes[key] for key in nodes if key in MOMENTS), start)
    values |= moments.read(nodes, "the change", {})
    fields.raise_problems()
    values |= {key: _WITHOUT[key] for key in gone}
    return {key: values[key] for key in changes}


def _form_problems(changes: Mapping[str, str]) -> list[Problem]:
    problems = []
    for key, text in changes.items():
        if key not in KEYS:
            problems.append(
                Problem(f"{quote(key)} cannot be amended. {suggest_key(key, (*KEYS,))}")
            )
        elif not text.strip():
            removal = f" To remove it, write {key}=none." * (key in _WITHOUT)
            problems.append(Problem(f"{key} has no value.{removal}"))
    return problems

"""A mission file with edits that are not saved yet. Only `save` writes beside the file."""

import contextlib
import itertools
import os
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gavel.atomic import write_atomically
from gavel.console.editor import edits
from gavel.console.editor.yaml_text import YamlText
from gavel.errors import GavelError, InputError
from gavel.mission.advice import collected_doubts
from gavel.mission.files.documents import parse_document
from gavel.mission.files.reading import Draft, parse_draft
from gavel.mission.files.tables.archives import WORKBOOK_SUFFIXES
from gavel.mission.files.text import as_text, encoding_of, read_bytes
from gavel.mission.keys import VERSION
from gavel.mission.rules import name_complaint
from gavel.mission.wording import quote

_TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)


class ChangedElsewhere(GavelError):
    """Saving would overwrite what someone else has written."""


class Table(NamedTuple):
    name: str
    content: bytes
    sheet: str = ""


class _Version(NamedTuple):
    """`table` is to be written beside the mission, and `step` is what led here."""

    text: str
    table: Table | None = None
    step: edits.Edit | Table | None = None


class MissionDraft:
    """`beginning` is the text of a mission whose file does not exist yet."""

    def __init__(self, path: Path, scratch: Path, beginning: str = "") -> None:
        self.path, self._scratch, self._beginning = path, scratch, beginning
        self._stored = self._on_disk() if beginning else read_bytes(path)
        self._versions = [_Version(self._text_of(self._stored))]

    @property
    def has_edits(self) -> bool:
        return len(self._versions) > 1

    @property
    def is_new(self) -> bool:
        return self._stored is None

    @property
    def has_changed_elsewhere(self) -> bool:
        return self._on_disk() != self._stored

    @property
    def text(self) -> str:
        return self._versions[-1].text

    def readable_text(self) -> str:
        """With a table that is not saved yet named where it lies."""
        if (table := self._versions[-1].table) is None:
            return self.text
        copy = self._scratch / table.name
        copy.write_bytes(table.content)
        document = YamlText(self.text)
        document.set(("tasks",), f"{copy}#{table.sheet}" if table.sheet else str(copy))
        return document.text

    def read(self) -> Draft:
        return parse_draft(self.readable_text(), str(self.path))

    def edit(self, step: edits.Edit | Table) -> None:
        """All of it, or with InputError nothing."""
        with collected_doubts():
            mission = self.read().mission
        document, table = YamlText(self.text), self._versions[-1].table
        if isinstance(step, Table):
            name = self._name_for(step)
            document.set(("tasks",), f"{name}#{step.sheet}" if step.sheet else name)
            table = None if self._holds(name, step) else step._replace(name=name)
        else:
            edits.apply(step, document, mission)
        parse_document(document.text, self.path.name)  # An anchor that is in use may have gone.
        self._versions.append(_Version(document.text, table, step))

    def undo(self) -> None:
        if self.has_edits:
            self._versions.pop()

    def reload(self) -> list[str]:
        """Read the file again and redo the edits on it. Returns why some could not be."""
        stored, before = self._on_disk(), self._versions
        if stored is None:  # Nothing is left to overwrite.
            self._stored = None
            return []
        text = self._text_of(stored)
        if self.has_edits:
            parse_draft(text, str(self.path))  # Or a typo elsewhere would cost every edit.
        self._stored, self._versions, failures = stored, [_Version(text)], []
        for previous, version in itertools.pairwise(before):
            try:
                self._redo(version.step or {}, previous.text)
            except InputError as error:
                failures.append(str(error))
        return list(dict.fromkeys(failures))

    def _redo(self, step: edits.Edit | Table, made_on: str) -> None:
        """Only if what the step changes is still what its author saw."""
        name, seen = _subject(step, made_on)
        _, found = _subject(step, self.text)
        self.edit(step)
        if found != seen:
            self.undo()
            raise InputError(f"{name} was changed elsewhere, and that change stays.")

    def save(self) -> None:
        text, table, _ = self._versions[-1]
        stored = self._stored or b""
        data, is_recoded = _saved_like(stored, text)

        def unchanged() -> bool:
            return not self.has_changed_elsewhere

        if not unchanged():
            raise _changed(self.path)
        if table and not self._holds(table.name, table):
            file = self.path.parent / table.name
            _write(file, table.content, lambda: not os.path.lexists(file))
        if self.has_edits and is_recoded:
            names = (f"{self.path.name}.original{n or ''}" for n in itertools.count())
            copy = next(p for p in map(self.path.with_name, names) if not os.path.lexists(p))
            _write(copy, stored, lambda: not os.path.lexists(copy))
        if self.has_edits or self.is_new:
            _write(self.path, data, unchanged)
            self._stored, self._versions = data, [_Version(text)]

    def _name_for(self, table: Table) -> str:
        """Its own, unless another file has that."""
        name = unicodedata.normalize("NFC", table.name)  # As the mission's text is read.
        suffix = Path(name).suffix
        if name_complaint(name) or name[0] in ".~" or any(sign in name for sign in "/\\#"):
            raise InputError(f"a table cannot be called {quote(name)}. Rename it.")
        if len(name.encode()) > 240 or suffix.lower() not in _TABLE_SUFFIXES:
            raise InputError(f"{quote(name)} is no .csv, .tsv or .xlsx file with a short name.")
        is_bad_sheet = name_complaint(table.sheet) or any(sign in table.sheet for sign in "/\\")
        if table.sheet and (is_bad_sheet or suffix.lower() not in WORKBOOK_SUFFIXES):
            raise InputError(f"{quote(name)} has no sheet {quote(table.sheet)}.")
        others = (f"{Path(name).stem}-{number}{suffix}" for number in itertools.count(2))
        return next(
            each
            for each in itertools.chain([name], others)
            if self._holds(each, table) or not os.path.lexists(self.path.parent / each)
        )

    def _holds(self, name: str, table: Table) -> bool:
        file = self.path.parent / name
        try:
            is_alike = file.is_file() and file.stat().st_size == len(table.content)
            return is_alike and file.read_bytes() == table.content
        except OSError:
            return False

    def _on_disk(self) -> bytes | None:
        return read_bytes(self.path) if os.path.lexists(self.path) else None

    def _text_of(self, stored: bytes | None) -> str:
        return self._beginning if stored is None else as_text(stored, str(self.path))


def beginning_for(map: Path, mission: Path) -> str:
    """A mission with that map, and nothing on it."""
    document = YamlText(f"version: {VERSION}\nmap:\n\nplaces:\n\nrobots:\n")
    document.set(("map",), os.path.relpath(map.resolve(), mission.resolve().parent))
    return document.text


def _subject(step: edits.Edit | Table, text: str) -> tuple[str, object]:
    document = YamlText(text)
    if isinstance(step, Table):
        return "the list of tasks", document.get("tasks")
    return edits.subject(step, document)


def _saved_like(stored: bytes, text: str) -> tuple[bytes, bool]:
    """The text with a file's own encoding and line ends, and whether it had to become UTF-8.

    An old code page is only detected, so its bytes are kept wherever they still read the same.
    """
    encoding = (encoding_of(stored) or "ascii").replace("ascii", "utf-8")
    ended = text.replace("\n", "\r\n") if "\r\n" in stored.decode(encoding) else text
    with contextlib.suppress(UnicodeError, InputError):
        if as_text(data := ended.encode(encoding), "") == text or encoding.lower().startswith(
            "utf"
        ):
            return data, False
    return ended.encode(), True


def _write(file: Path, data: bytes, may_replace: Callable[[], bool]) -> None:
    def last_look() -> None:
        if not may_replace():
            raise _changed(file)

    try:
        write_atomically(file, data, before_replacing=last_look)
    except OSError as error:
        raise GavelError(f"cannot write {file}: {error.strerror}. Nothing is lost.") from None


def _changed(file: Path) -> ChangedElsewhere:
    return ChangedElsewhere(f"{file.name} was changed elsewhere, so nothing was saved.")

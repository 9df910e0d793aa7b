"""A mission file with edits that are not saved yet. Only `save` writes beside the file."""

import itertools
import os
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gavel.atomic import write_atomically
from gavel.console.editor import edits
from gavel.console.editor.edits import Edit
from gavel.console.editor.merging import Merge, Step
from gavel.console.editor.stored_text import stored_like
from gavel.console.editor.table_names import titles_naming
from gavel.console.editor.yaml_text import YamlText
from gavel.errors import GavelError, InputError
from gavel.mission import Mission
from gavel.mission.advice import collected_doubts
from gavel.mission.files.documents import parse_document
from gavel.mission.files.reading import Draft, parse_draft
from gavel.mission.files.tables.archives import WORKBOOK_SUFFIXES
from gavel.mission.files.text import as_text, read_bytes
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
    """The file's bytes, the `steps` that lead from those to `text`, and the `tab` that made it.

    `table` is to be written beside the mission. An `edit` is what led here, unless a merge did.
    """

    stored: bytes | None
    text: str
    steps: tuple[Step, ...] = ()
    table: Table | None = None
    tab: str | None = None
    edit: Edit | None = None


class MissionDraft:
    """`beginning` is the text of a mission whose file does not exist yet.

    Several tabs may edit it, and each undoes only what it has done itself.
    """

    def __init__(self, path: Path, scratch: Path, beginning: str = "") -> None:
        self.path, self._scratch, self._beginning = path, scratch, beginning
        stored = self._on_disk() if beginning else read_bytes(path)
        self._versions = [_Version(stored, self._text_of(stored))]

    @property
    def has_edits(self) -> bool:
        return bool(self._versions[-1].steps)

    @property
    def is_new(self) -> bool:
        return self._versions[-1].stored is None

    @property
    def has_changed_elsewhere(self) -> bool:
        return self._on_disk() != self._versions[-1].stored

    @property
    def text(self) -> str:
        return self._versions[-1].text

    def can_undo(self, tab: str) -> bool:
        return any(version.tab == tab for version in self._versions)

    def readable_text(self) -> str:
        """With a table that is not saved yet named where it lies."""
        if (table := self._unsaved_table()) is None:
            return self.text
        copy, document = self._scratch / table.name, YamlText(self.text)
        copy.write_bytes(table.content)
        document.set(("tasks",), f"{copy}{document.get('tasks').removeprefix(table.name)}")
        return document.text

    def read(self) -> Draft:
        return parse_draft(self.readable_text(), str(self.path))

    def edit(self, asked: Edit, tab: str = "") -> None:
        """All of it, or with InputError nothing. Nudges of one thing in a row are undone as one."""
        last = self._versions[-1]
        edit = edits.checked(asked, lambda: self._mission_in(last.text))
        edit = {**edit, "titles": self._titles_for(edit)}
        made = self._after(last, edit, tab)
        if last.tab == tab and last.edit and edits.continues(edit, last.edit):
            made = self._after(self._versions[-2], edit, tab)
            self._versions.pop()
        if made.text != self.text:
            self._versions.append(made)

    def attach(self, table: Table, tab: str = "") -> None:
        name = self._name_for(table)
        edit = {"edit": "attach", "to": f"{name}#{table.sheet}" if table.sheet else name}
        made = self._after(self._versions[-1], edit, tab)
        self._versions.append(made._replace(table=table._replace(name=name)))

    def undo(self, tab: str = "") -> None:
        """The tab's last edit or merge. What other tabs have done since is redone without it."""
        if not self.can_undo(tab):
            return
        place = max(n for n, version in enumerate(self._versions) if version.tab == tab)
        undone, versions = self._versions[place], self._versions[:place]
        try:
            for later in self._versions[place + 1 :]:
                if later.edit is None or undone.edit is None:
                    raise InputError("the file was loaded in between.")
                made = self._after(versions[-1], later.edit, later.tab)
                versions.append(
                    made if later.table is undone.table else made._replace(table=later.table)
                )
        except InputError as error:
            raise InputError(f"another tab has built on that, so it stays: {error}") from None
        self._versions = versions

    def follow_file(self) -> None:
        """Take in a change made elsewhere, if there is no edit that it could clash with."""
        if not self.has_edits and self.has_changed_elsewhere:
            stored, last = self._on_disk(), self._versions[-1]
            text = last.text if stored is None else self._text_of(stored)
            self._versions[-1] = _Version(stored, text, tab=last.tab)

    def reload(self, keeps_mine: bool | None = None, tab: str = "") -> Merge:
        """Read the file again and redo the edits on it, which `undo` takes back.

        If there are clashes, nothing changes until it is told whose values it keeps.
        """
        stored, last = self._on_disk(), self._versions[-1]
        if stored is None:  # Nothing is left to overwrite.
            self._versions.append(last._replace(stored=None, tab=tab, edit=None))
            return Merge((), last.text, self._apply, keeps_mine=True)
        parse_draft(text := self._text_of(stored), str(self.path))
        merge = Merge(last.steps, text, self._apply, keeps_mine=keeps_mine is not False)
        if keeps_mine is not None or not merge.clashes:
            self._versions.append(_Version(stored, merge.text, tuple(merge.steps), last.table, tab))
        return merge

    def save(self) -> None:
        stored, text, table = self._versions[-1].stored or b"", self.text, self._unsaved_table()
        data, is_recoded = stored_like(stored, text)

        def unchanged() -> bool:
            return not self.has_changed_elsewhere

        if not unchanged():
            raise _changed(self.path)
        if table:
            file = self.path.parent / table.name
            _write(file, table.content, lambda: not os.path.lexists(file))
        if self.has_edits and is_recoded:
            names = (f"{self.path.name}.original{n or ''}" for n in itertools.count())
            copy = next(p for p in map(self.path.with_name, names) if not os.path.lexists(p))
            _write(copy, stored, lambda: not os.path.lexists(copy))
        if self.has_edits or self.is_new:
            _write(self.path, data, unchanged)
            self._versions = [_Version(data, text)]

    def _titles_for(self, edit: Edit) -> list[str]:
        """The table's columns that name what the edit renames."""
        if (renaming := edits.renaming(edit)) is None:
            return []
        with collected_doubts():
            return titles_naming(self.read(), *renaming)

    def _after(self, version: _Version, edit: Edit, tab: str | None) -> _Version:
        steps = (*version.steps, Step(edit, version.text))
        return version._replace(
            text=self._apply(edit, version.text), steps=steps, tab=tab, edit=edit
        )

    def _apply(self, edit: Edit, text: str) -> str:
        document = YamlText(text)
        edits.apply(edit, document, lambda: self._mission_in(text))
        parse_document(document.text, self.path.name)  # An anchor that is in use may have gone.
        return document.text

    def _mission_in(self, text: str) -> Mission:
        """Its places and robots, that is: a table that is not saved yet is missing."""
        with collected_doubts():
            return parse_draft(text, str(self.path)).mission

    def _unsaved_table(self) -> Table | None:
        if (table := self._versions[-1].table) is None or self._holds(table.name, table):
            return None
        return (
            table if str(YamlText(self.text).get("tasks")).partition("#")[0] == table.name else None
        )

    def _name_for(self, table: Table) -> str:
        """Its own, unless another file has that."""
        name = unicodedata.normalize("NFC", table.name)  # As the mission's text is read.
        suffix = Path(name).suffix
        if name_complaint(name) or name[0] in ".~" or any(sign in name for sign in "/\\#"):
            raise InputError(f"a table cannot be called {quote(name)}. Rename it.")
        if len(name.encode()) > 240 or suffix.lower() not in _TABLE_SUFFIXES:
            raise InputError(f"{quote(name)} is no .csv, .tsv or .xlsx file with a short name.")
        edits.check_sheet(name, table.sheet)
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

"""Finds the journal that a `gavel run` on real robots resumes, and readies it."""

import dataclasses
import shutil
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from gavel.analysis.status.history import calendar
from gavel.errors import GavelError, InputError
from gavel.journal import files
from gavel.journal.errors import Mismatch
from gavel.journal.journal import Journal
from gavel.journal.reader import reading
from gavel.journal.setting import Setting
from gavel.protocol.commands import Store
from gavel.protocol.records import ENDED, Changes

_FINISHED = "finished"


def standby_folder(journal: Path) -> Path:
    """Where the robots' processes of a `gavel run` keep their own journals."""
    return Path(f"{journal}-standbys")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Resuming:
    """`say` is told what is resumed or set aside. `sim_time` reads a simulator's clock, if any."""

    mission_file: Path
    setting: Setting
    named: Path | None
    fresh: bool
    accept_changes: bool
    days: float
    sim_time: Callable[[], float] | None
    say: Callable[[str], None]

    def prepare(self) -> tuple[Path, bool]:
        """The journal, and whether it holds a run to carry on."""
        path = self.named or self._default()
        if path.exists() and self.fresh:
            self._set_aside(path, "Starting anew.")
        elif path.exists() and (ledger := self._opened(path)):
            if ledger.header.finished and not self.named:
                self._set_aside(path, "The last run of this mission finished.", _FINISHED)
                self._remove_old_runs(path)
            elif self.sim_time and self.sim_time() < max(_times(ledger)) and not self.named:
                self._set_aside(
                    path, "The simulator's clock has started anew, so the run does too."
                )
            else:
                self.say(_summary(path, ledger))
                return path, True
        shutil.rmtree(standby_folder(path), ignore_errors=True)
        return path, False

    def _default(self) -> Path:
        """The mission file's own, unless the unfinished run before was of it by another name."""
        own = files.default_path(self.mission_file, "simulated time" if self.sim_time else "")
        last = files.latest()
        if self.fresh or self.sim_time or last is None or last == own.resolve() or _unfinished(own):
            return own
        if not (unfinished := _unfinished(last)):
            return own
        ledger, setting = unfinished
        count = _counts(ledger)["open"]
        if setting.fingerprint == self.setting.fingerprint and (count or setting.tasks):
            return last
        if count:
            self.say(f"Another mission has {count} open tasks in {last}. They are not resumed.")
        return own

    def _opened(self, path: Path) -> Changes | None:
        """The ledger, once the journal is checked and has all that the last run's robots had."""
        standbys = sorted(standby_folder(path).glob("*.sqlite"))
        ledgers = {each: _stored(each) for each in standbys}
        with reading(path, even_without_wal=True) as reader:
            own, old_setting, lacks_wal = reader.stored(), reader.setting(), reader.lacks_wal
        if own and own.changes and old_setting and not lacks_wal:
            own = self._caught_up(path, old_setting, own, ledgers)
            if own.changes and own.changes.header.finished and not self.named:
                return own.changes
        try:
            with closing(
                Journal(path, self.setting, accept_changes=self.accept_changes)
            ) as journal:
                stored = journal.stored
        except Mismatch as mismatch:
            raise mismatch.with_cures(
                "Put back what it had, and run the same command.",
                "Or add --accept-changes, to resume its tasks as things are now. Open ones follow"
                " their places, and a robot that has left is removed.",
                "Or add --fresh, to start anew. The journal is kept, and its tasks are not done.",
            ) from None
        for change in journal.changes:
            self.say(change)
        for standby in standbys:  # Or they could elect one of their own before the base is up.
            self._forget_ledger(standby)
        return stored.changes if stored else None

    def _caught_up(
        self, path: Path, setting: Setting, own: Store, others: dict[Path, Store | None]
    ) -> Store:
        """A robot may have been leading when the run ended, ahead of the base station."""
        ledgers = {
            source: store.changes
            for source, store in {path: own, **others}.items()
            if store and store.changes and own.changes
            if store.changes.header.origin == own.changes.header.origin
        }
        newest = max(ledgers, key=lambda at: (ledgers[at].header.epoch, ledgers[at].header.index))
        if newest == path:
            return own
        store = Store(max(own.promised, ledgers[newest].header.epoch), ledgers[newest])
        with closing(Journal(path, setting, days=self.days)) as journal, reading(newest) as source:
            journal.write(store)
            while query := journal.gap:
                journal.fill(query, source.search(query))
        return store

    def _forget_ledger(self, standby: Path) -> None:
        try:
            with closing(Journal(standby, self.setting, accept_changes=True)) as journal:
                journal.forget_ledger()
        except InputError:  # It is damaged, and was only a copy.
            files.remove(standby)

    def _set_aside(self, path: Path, why: str, word: str = "until") -> None:
        kept = files.set_aside(path, word)
        if word != _FINISHED and standby_folder(path).exists():
            standby_folder(path).rename(standby_folder(kept))
        self.say(f"{why} The old journal is now {kept}.")

    def _remove_old_runs(self, path: Path) -> None:
        for each in path.parent.iterdir():
            is_run = each.name.startswith(f"{path.stem}-{_FINISHED}-") and each.suffix == ".sqlite"
            if is_run and each.stat().st_mtime < time.time() - self.days * 86400:
                files.remove(each)


def _stored(path: Path) -> Store | None:
    with suppress(GavelError), reading(path) as reader:
        return reader.stored()
    return None


def _unfinished(path: Path) -> tuple[Changes, Setting] | None:
    with suppress(GavelError), reading(path, even_without_wal=True) as reader:
        stored, setting = reader.stored(), reader.setting()
        if setting and stored and stored.changes and not stored.changes.header.finished:
            return stored.changes, setting
    return None


def _times(ledger: Changes) -> list[float]:
    return [ledger.header.opened_at, *(record.time for record in ledger.tasks)]


def _counts(ledger: Changes) -> Counter[str]:
    records = [record for record in ledger.tasks if not record.task.charger]
    ended = ledger.header.archived.plus(record for record in records if record.state in ENDED)
    return Counter(dataclasses.asdict(ended) | {"open": sum(r.state not in ENDED for r in records)})


def _summary(path: Path, ledger: Changes) -> str:
    counts, clock = _counts(ledger), calendar(ledger.header)
    kind = "standing fleet" if ledger.header.standing else "run"
    names = [r.task.id for r in ledger.tasks if r.state not in ENDED and not r.task.charger]
    which = f" ({', '.join(names[:5])}{', ...' * (len(names) > 5)})" * bool(names)
    ended = (
        f", {counts[end]} {end}" for end in ("succeeded", "failed", "cancelled") if counts[end]
    )
    return (
        f"Resuming the {kind}{f' of {clock}' if clock else ''} from {path}: {counts['open']} open"
        f"{which}{''.join(ended)}. To start anew instead, add --fresh."
    )

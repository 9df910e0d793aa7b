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
    standing: bool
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
                self._adopt(path)
                self.say(_summary(path, ledger))
                return path, True
        shutil.rmtree(standby_folder(path), ignore_errors=True)
        return path, False

    def _default(self) -> Path:
        """The mission file's own. That becomes the last run's, if this is it by another name."""
        own = files.default_path(self.mission_file, "simulated time" if self.sim_time else "")
        last = files.latest()
        if self.fresh or self.sim_time or last in (None, own.resolve()) or _unfinished(own):
            return own.resolve()
        if last and (unfinished := _unfinished(last)):
            ledger, old = unfinished
            count, is_same_site = _counts(ledger)["open"], old == self.setting
            if old.fingerprint == self.setting.fingerprint and (count or old.tasks or is_same_site):
                return last
            if count:
                self.say(f"Another mission has {count} open tasks in {last}. They are not resumed.")
        return own.resolve()

    def _adopt(self, path: Path) -> None:
        own = files.default_path(self.mission_file)
        if not (self.named or self.sim_time or own.resolve() == path):
            if own.exists() and not own.is_symlink():
                files.set_aside(own, _FINISHED)
            own.unlink(missing_ok=True)
            own.symlink_to(path)

    def _opened(self, path: Path) -> Changes | None:
        """The ledger, once the journal is checked and has all that the last run's robots had."""
        standbys = sorted(standby_folder(path).glob("*.sqlite"))
        copies = {each: ledger for each in standbys if (ledger := _ledger(each))}
        with reading(path, even_without_wal=True) as reader:
            own, old_setting, lacks_wal = reader.stored(), reader.setting(), reader.lacks_wal
        if old_setting and (self.accept_changes or not lacks_wal):
            ledger = self._caught_up(path, old_setting, own, copies)
            if ledger and ledger.header.finished and not self.named:
                return ledger
        try:
            with closing(
                Journal(path, self.setting, accept_changes=self.accept_changes)
            ) as journal:
                ledger = journal.stored.changes if journal.stored else None
                if journal.stored and ledger and self.standing and not ledger.header.standing:
                    header = dataclasses.replace(ledger.header, standing=True, finished=False)
                    journal.write(Store(journal.stored.promised, Changes(header)))
                    ledger = dataclasses.replace(ledger, header=header)
        except Mismatch as mismatch:
            copy = f" What it lacks is taken from {standby_folder(path)}, as far as that has it."
            raise mismatch.with_cures(
                "Put back what it had, and run the same command.",
                "Or add --accept-changes, to resume its tasks as things are now. Open ones follow"
                " their places, and a robot that has left is removed."
                + copy
                * bool(lacks_wal and copies),
                "Or add --fresh, to start anew. The journal is kept, and its tasks are not done.",
            ) from None
        for change in journal.changes:
            self.say(change)
        for standby in standbys:  # Or they could elect one of their own before the base is up.
            self._forget_ledger(standby)
        return ledger

    def _caught_up(
        self, path: Path, setting: Setting, own: Store | None, copies: dict[Path, Changes]
    ) -> Changes | None:
        """A robot may have been leading when the run ended, ahead of the base station."""
        ledgers = copies
        if own and own.changes:
            origin = own.changes.header.origin
            ledgers = {path: own.changes} | {
                source: each for source, each in copies.items() if each.header.origin == origin
            }
        versions = {at: (each.header.epoch, each.header.index) for at, each in ledgers.items()}
        newest = max(versions, key=versions.__getitem__, default=path)
        if newest != path:
            journal = Journal(path, setting, accept_changes=True, days=self.days)
            with closing(journal), reading(newest) as source:
                promised = max(own.promised if own else 0, versions[newest][0])
                journal.write(Store(promised, ledgers[newest]))
                while query := journal.gap:
                    journal.fill(query, source.search(query))
            self.say(f"The journal has been brought up to date from {newest}.")
        return ledgers.get(newest)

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


def _ledger(path: Path) -> Changes | None:
    with suppress(GavelError), reading(path) as reader:
        stored = reader.stored()
        return stored.changes if stored else None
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

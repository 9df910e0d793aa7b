"""Child processes that cannot outlive their parent."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 3.0
_LAST_WORDS_BYTES = 8000


def spawn(
    command: Sequence[str], *, orphaned: int = signal.SIGKILL, **options: Any
) -> "subprocess.Popen[bytes]":
    """Start a process out of Ctrl-C's reach. Linux sends it `orphaned` when this thread ends."""
    parent, prctl = os.getpid(), ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def tie_to_parent() -> None:
        if prctl is not None:
            prctl(_PR_SET_PDEATHSIG, int(orphaned))
        if os.getppid() != parent:
            os._exit(1)

    return subprocess.Popen(command, start_new_session=True, preexec_fn=tie_to_parent, **options)


class Child:
    """A process that can be started again and again, with one log for all its lives."""

    def __init__(self, name: str, command: Sequence[str], log: Path, orphaned: int) -> None:
        self.name, self.log = name, log
        self._command, self._orphaned = command, orphaned
        self._process: subprocess.Popen[bytes] | None = None
        self._log_start = 0
        self.started_at = 0.0
        self.is_frozen = False
        self.first_arguments: Sequence[str] = ()  # For its first life only.
        log.write_bytes(b"")

    @property
    def is_started(self) -> bool:
        """Whether it was started, and has not been killed since. It may have ended by itself."""
        return self._process is not None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def exit_status(self) -> int | None:
        return self._process.poll() if self._process else None

    def start(self) -> None:
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self._process = spawn(
                [*self._command, *self.first_arguments],
                orphaned=self._orphaned,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        self.started_at, self.is_frozen, self.first_arguments = time.monotonic(), False, ()

    def freeze(self, is_frozen: bool) -> None:
        if is_frozen != self.is_frozen:
            self.is_frozen = is_frozen
            self._signal(signal.SIGSTOP if is_frozen else signal.SIGCONT)

    def kill(self) -> None:
        if self._process is not None:
            litter = _shared_memory(self._process.pid) if self._process.poll() is None else []
            self._signal(signal.SIGKILL)
            self._process.wait()
            self._process = None
            for path in litter:
                path.unlink(missing_ok=True)

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)
        self.freeze(False)

    def wait(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            if self._process is not None:
                self._process.wait(max(0.0, deadline - time.monotonic()))

    def last_words(self) -> str:
        """Why it ended: its own message, or a traceback's last line, or else how it ended."""
        status = self.exit_status or 0
        if status < 0:
            return f"it was killed by signal {-status} ({signal.strsignal(-status)})."
        with self.log.open("rb") as log:
            log.seek(max(self._log_start, self.log.stat().st_size - _LAST_WORDS_BYTES))
            text = log.read().decode(errors="replace")
        skipped = ("[INFO]", "[WARN]", "warning:")
        lines = [line for line in text.splitlines() if line and not line.startswith(skipped)]
        if any(line.startswith(("Traceback", "  File ")) for line in lines):
            lines = lines[-1:]
        return "\n".join(lines) or f"it exited with status {status}."

    def _signal(self, number: int) -> None:
        """Signal its whole group, which holds whatever it has started."""
        with suppress(ProcessLookupError):
            if self._process is not None:
                os.killpg(self._process.pid, number)


def _shared_memory(pid: int) -> list[Path]:
    """Fast DDS's segment for this process alone, and its lock. Only a clean exit removes them."""
    paths = []
    for descriptor in Path(f"/proc/{pid}/fd").glob("*"):
        with suppress(OSError):
            if lock := re.fullmatch(
                r"(/dev/shm/fast(?:rtps|dds)_[0-9a-f]+)_el", os.readlink(descriptor)
            ):
                paths += [Path(lock[0]), Path(lock[1])]
    return paths


def stop(children: Iterable[Child]) -> None:
    """Ask them all to end, and kill those that have not within a few seconds."""
    children, deadline = list(children), time.monotonic() + _GRACE_SECONDS
    for child in children:
        child.terminate()
    for child in children:
        child.wait(deadline)
        child.kill()

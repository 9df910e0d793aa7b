"""Small missions on an open floor, and `gavel run` as a user starts it."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pytest

from gavel.mission import load
from tests.support.check_run import check_run

PATIENCE = 150.0  # Seconds. Only a failing test waits this long.
BRISK = {"heartbeat": 0.2, "lease": 2, "takeover_after": 2, "status_period": 0.2, "resend": 0.1}
# For fleets that lose nobody: a process that a busy machine holds up for seconds changes nothing.
PATIENT = BRISK | {"lease": 10, "takeover_after": 10, "bid_timeout": 10}
ON_SIM_TIME = PATIENT | {"use_sim_time": True, "clock_tolerance": 600}


def write(path, **content):
    path.write_text(json.dumps({"version": 1, **content}))
    return path


def robot(id, x, y=0, **more):
    return {"id": id, "at": [x, y], "speed": 1.0, **more}


def task(id, x, y=0, **more):
    return {"id": id, "at": [x, y], "duration": 5, **more}


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited {PATIENCE:g} s for {what}")
        time.sleep(0.02)
    return value


class Run:
    """A `gavel run --json`. Its processes are known by a variable that all of them inherit."""

    def __init__(self, folder, mission, *flags, faults=(), settings=None, prefix=(), out=True):
        self.mission, self.out = mission, folder / "out" if out else None
        self._stdout, self._stderr = folder / "stdout", folder / "stderr"
        self._mark = uuid.uuid4().hex
        words = [sys.executable, "-m", "gavel", "run", mission, "--json", *flags]
        words += ["--out", self.out] if out else []
        if faults:
            words += ["--faults", write(folder / "faults.json", faults=faults)]
        if settings is not None:
            config = folder / "config.yaml"
            config.write_text(json.dumps({"/**": {"ros__parameters": settings}}))
            words += ["--config", config]
        environment = dict(os.environ, GAVEL_TEST=self._mark, ROS_HOME=str(folder), COLUMNS="300")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(
                [*prefix, *map(str, words)], stdout=stdout, stderr=stderr, env=environment
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
        print(self.told)

    @property
    def told(self):
        return self._stderr.read_text()

    @property
    def document(self):
        return json.loads(self._stdout.read_text())

    def processes(self):
        """The command lines of its live processes, by process id."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if self._mark.encode() in (folder / "environ").read_bytes():
                    found[int(folder.name)] = (folder / "cmdline").read_text().replace("\0", " ")
        return found

    def crash(self):
        """End all its processes as a power cut does: none can react to the end of another."""

        def are_gone():
            pids = self.processes()
            for number, pid in itertools.product((signal.SIGSTOP, signal.SIGKILL), pids):
                with suppress(ProcessLookupError):
                    os.kill(pid, number)
            return not pids

        wait_until(are_gone, "the run's processes to end")
        self.process.kill()
        self.process.wait()

    def wait_for(self, words):
        wait_until(lambda: words in self.told or self.process.poll() is not None, repr(words))
        assert words in self.told

    def exit_status(self):
        """Also checks that it left no process behind, and showed no traceback."""
        status = self.process.wait(PATIENCE)
        wait_until(lambda: not self.processes(), "the run's processes to end")
        assert "Traceback" not in self.told
        return status

    def result(self, exit_status=0):
        """The checked result, and its rows by task."""
        assert self.exit_status() == exit_status
        result = self.document
        assert not self.out or result == json.loads((self.out / "result.json").read_text())
        unended = [row for row in result["tasks"] if row["status"] in ("open", "running")]
        assert all("interrupted" in row["reason"] for row in unended)
        rows = [row | {"status": "failed"} if row in unended else row for row in result["tasks"]]
        check_run(load(self.mission), result | {"tasks": rows})  # It knows only ended tasks.
        return {row["task"]: row for row in result["tasks"]}


def statuses(rows):
    return {name: row["status"] for name, row in rows.items()}


def all_succeeded(rows):
    return set(statuses(rows).values()) == {"succeeded"}

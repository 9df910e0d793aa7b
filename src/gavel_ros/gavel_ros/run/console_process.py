"""The console of a `gavel run --console`: a process of its own, on which nothing depends."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from gavel.cli.arguments.serving import LAST_LINE
from gavel.errors import GavelError, InputError
from gavel_ros.processes import spawn

# Seconds.
_GRACE = 3.0
_POLL = 0.5
_LONGEST_PAUSE = 60.0


@contextmanager
def console_process(options: Mapping[str, Any], say: Callable[[str], None]) -> Iterator[None]:
    """It has no log, since what it prints lets a browser in. `options` are `gavel console`'s."""
    from gavel.console.web.addresses import running_servers

    with _started(options, subprocess.PIPE) as process:
        for line in (line.decode().strip() for line in process.stdout or ()):
            say(line)
            if line.startswith(LAST_LINE):
                break
        else:
            kind = InputError if process.wait() == 2 else GavelError
            raise kind("The console did not start, so the fleet was not started.")
        ports = (server.address.port for server in running_servers() if server.pid == process.pid)
        again = {**options, "port": next(ports, options.get("port")), "open": False}
        stop = threading.Event()
        keeper = threading.Thread(target=_keep_alive, args=(process, again, say, stop))
        keeper.start()
        try:
            yield
        finally:
            stop.set()
            keeper.join()


def _keep_alive(
    first: "subprocess.Popen[bytes]",
    options: Mapping[str, Any],
    say: Callable[[str], None],
    stop: threading.Event,
) -> None:
    """Starts it again on its port, where open pages find it, ever later if it keeps dying."""

    def has_died(process: "subprocess.Popen[bytes]") -> bool:
        while not stop.wait(_POLL):
            if process.poll() is not None:
                say("The console has stopped. It starts again.")
                return True
        return False

    is_dead, pause = has_died(first), 0.0
    while is_dead and not stop.wait(pause):
        began = time.monotonic()
        with _started(options, subprocess.DEVNULL) as process:
            is_dead = has_died(process)
        has_lasted = time.monotonic() - began > _LONGEST_PAUSE
        pause = 0.0 if has_lasted else min(2 * pause + 1, _LONGEST_PAUSE)


@contextmanager
def _started(options: Mapping[str, Any], output: int) -> Iterator["subprocess.Popen[bytes]"]:
    flags = [
        f"--{name}" if value is True else f"--{name}={value}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
    command = [sys.executable, "-m", "gavel", "console", *flags]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": output}
    with spawn(command, orphaned=signal.SIGTERM, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE)
            process.kill()

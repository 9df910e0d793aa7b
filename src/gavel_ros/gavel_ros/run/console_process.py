"""The console of a `gavel run --console`: a process of its own, on which nothing depends."""

import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from gavel.cli.serving import WATCH_LINE
from gavel.errors import GavelError, InputError
from gavel_ros.processes import spawn

_GRACE_SECONDS = 3.0


@contextmanager
def console_process(options: Mapping[str, Any], say: Callable[[str], None]) -> Iterator[None]:
    """It has no log, since what it prints holds the tokens. `options` are `gavel console`'s."""
    flags = [
        f"--{name}" if value is True else f"--{name}={value}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
    command = [sys.executable, "-m", "gavel", "console", *flags]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with spawn(command, orphaned=signal.SIGTERM, **pipes) as process:
        try:
            for line in (line.decode().strip() for line in process.stdout or ()):
                say(line)
                if line.startswith(WATCH_LINE):
                    break
            else:
                kind = InputError if process.wait() == 2 else GavelError
                raise kind("The console did not start, so the fleet was not started.")
            yield
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
            process.kill()

"""Runs Nav2's container or Gazebo's server, and ends it quietly 2 s after a signal to stop.

Nav2 stops the robot at once, and reports the goal that it cuts short as an error. Then the
container waits for ever for executors that have already stopped. Gazebo too can hang as it stops.
None of that is a failure. This runs as a script, on the standard library alone.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_GRACE_SECONDS = 2


def prefix(scratch: Path, name: str) -> list[str]:
    """The words that go before a command. The launch's output calls its process `name`."""
    link = scratch / name
    if not link.is_symlink():
        link.symlink_to(Path(sys.executable).resolve())
    return [str(link), "-I", "-S", __file__]


def main() -> int:
    signals: list[int] = []
    child: subprocess.Popen[bytes] | None = None

    def stop(number: int, _: object) -> None:
        if not signals:
            signal.alarm(_GRACE_SECONDS)
        signals.append(number)
        if child:
            child.send_signal(number)

    def pass_on(lines: Iterable[bytes]) -> None:
        for line in lines:
            if not signals:
                with suppress(BrokenPipeError):
                    os.write(sys.stdout.fileno(), line)

    # A signal may come at any moment once the child runs, so the handlers come first.
    signal.signal(signal.SIGALRM, lambda *_: child.kill() if child else None)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    child = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    relay = threading.Thread(target=pass_on, args=[child.stdout], daemon=True)
    relay.start()
    status = child.wait()
    if signals:
        # Python drops its handlers as it exits, and a launch signals twice.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, signal.SIG_IGN)
        return 0
    relay.join(_GRACE_SECONDS)  # Its last words say why it ended.
    return 128 - status if status < 0 else status


if __name__ == "__main__":
    sys.exit(main())

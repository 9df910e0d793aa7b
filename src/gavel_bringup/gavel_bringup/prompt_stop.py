"""Runs Nav2's container, and ends it 2 s after a signal to stop, which is no failure.

Nav2 stops the robot and cleans up at once. Then the container waits for ever for its executors to
spin, which have already stopped. This runs as a script, on the standard library alone.
"""

import signal
import subprocess
import sys

_GRACE_SECONDS = 2


def main() -> int:
    signals: list[int] = []
    container = None

    def stop(number: int, _: object) -> None:
        if not signals:
            signal.alarm(_GRACE_SECONDS)
        signals.append(number)
        if container:
            container.send_signal(number)

    # A signal may come at any moment once the container runs, so the handlers come first.
    signal.signal(signal.SIGALRM, lambda *_: container and container.kill())
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    container = subprocess.Popen(sys.argv[1:])
    status = container.wait()
    return 0 if signals else 128 - status if status < 0 else status


if __name__ == "__main__":
    sys.exit(main())

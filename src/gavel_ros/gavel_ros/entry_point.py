"""What every node's process does alike: stop on a signal, and exit with a message."""

import atexit
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import rclpy
from rclpy.signals import SignalHandlerOptions

from gavel.errors import GavelError, InputError
from gavel_ros.security.guard import explained_refusals
from gavel_ros.transport import prepare_own_transport

_HUNG_SHUTDOWN_SECONDS = 5


def limit_shutdown() -> None:
    """End the process in a few seconds, come what may: DDS now and then hangs while it closes."""
    signal.alarm(_HUNG_SHUTDOWN_SECONDS)


@contextmanager
def executable(on_stop: Callable[[], None] = lambda: None) -> Iterator[Callable[[], bool]]:
    """Yields whether SIGINT or SIGTERM has come. `on_stop` is called at the first.

    The exit status is 2 for bad input, and 1 for other failures.
    """
    signals: list[int] = []

    def stop(number: int, _: object) -> None:
        if not signals:
            on_stop()
        signals.append(number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
        # Python drops its handlers as it exits, and a launch signals twice.
        atexit.register(signal.signal, number, signal.SIG_IGN)
    try:
        yield lambda: bool(signals)
    except GavelError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


@contextmanager
def default_context() -> Iterator[None]:
    prepare_own_transport(only_watches=False)
    with explained_refusals():
        # rclpy's own handlers would close the context before a goal could be cancelled.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        try:
            yield
        finally:
            limit_shutdown()
            with suppress(RuntimeError):
                rclpy.shutdown()

"""Runs the trading search in a child process of low priority, where it can delay no auction."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from gavel.mission import Mission
from gavel.planning import trading
from gavel.protocol.auctioneer.selling.search import run_search
from gavel.protocol.commands import Search, SearchDone
from gavel.travel.site import Site
from gavel_ros.processes import spawn


class Searcher:
    """`deliver` is called from another thread, once for each search. A dead child is replaced."""

    def __init__(self, mission: Mission, deliver: Callable[[SearchDone], None]) -> None:
        self._floor = {
            "map": mission.map,
            "graph": mission.graph,
            "keepout": mission.keepout,
            "traffic": mission.has_traffic,
            **{key: getattr(mission, key) for key in ("floors", "zones", "doors", "lifts")},
        }
        self._deliver = deliver
        self._child: subprocess.Popen[bytes] | None = None
        self._searches: queue.SimpleQueue[Search | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._is_closed = False

    def warm_up(self) -> None:
        """Start the child, which compiles or loads the search at once."""
        if self._child is None or self._child.poll() is not None:
            self._stop()
            command = [sys.executable, "-m", __name__]
            self._child = spawn(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._searches = queue.SimpleQueue()
            self._thread = threading.Thread(
                target=self._carry, args=(self._child, self._searches), daemon=True
            )
            self._thread.start()

    def start(self, search: Search) -> None:
        self.warm_up()
        self._searches.put(search)

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _stop(self) -> None:
        if self._child is not None and self._thread is not None:
            self._child.kill()
            self._searches.put(None)
            self._thread.join()
            with suppress(OSError):
                self._child.communicate()
            self._child = None

    def _carry(
        self, child: "subprocess.Popen[bytes]", searches: "queue.SimpleQueue[Search | None]"
    ) -> None:
        assert child.stdin is not None
        assert child.stdout is not None
        for search in iter(searches.get, None):
            try:
                pickle.dump((self._floor, search), child.stdin)
                child.stdin.flush()
                result = pickle.load(child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                child.kill()
                result = SearchDone(search.number, {}, "the search's process died")
            if not self._is_closed:
                self._deliver(result)


def _serve() -> None:
    os.nice(10)
    results = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a library prints is not a result.

    trading.prepare()
    site = None
    with suppress(EOFError, BrokenPipeError):
        while True:
            floor, search = pickle.load(sys.stdin.buffer)
            site = site or Site(**floor)
            pickle.dump(run_search(search, site), results)
            results.flush()


if __name__ == "__main__":
    _serve()

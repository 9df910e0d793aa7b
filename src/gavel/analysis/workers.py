"""Runs many jobs on this machine's cores or on a Dask cluster, through `concurrent.futures`."""

import functools
import hashlib
import itertools
import logging
import pickle
import signal
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Generic, TypeVar

import gavel
from gavel.errors import GavelError, InputError
from gavel.mission.wording import quote
from gavel.startup import tune_process
from gavel.travel.cache import Recent

_logger = logging.getLogger(__name__)

Value = TypeVar("Value")

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30  # After so long a worker ends, also one whose parent was killed.
_QUEUED = 4  # Jobs that are sent ahead for each worker.
_FEWEST_QUEUED = 64  # A cluster may grow.

_thread = threading.local()  # A Dask worker runs jobs on several threads.


class Parcel(Generic[Value]):
    """Something large that many jobs share, such as a site. Each worker unpacks it once."""

    def __init__(self, value: Value) -> None:
        self._data = zlib.compress(pickle.dumps(value), 1)
        self.digest = hashlib.sha256(self._data).hexdigest()

    def open(self) -> Value:
        opened: Recent[str, Value] = vars(_thread).setdefault("opened", Recent(4))
        return opened.fetch([self.digest], lambda _: [pickle.loads(zlib.decompress(self._data))])[0]


@functools.cache
def code_digest() -> str:
    """A hash of Gavel's own sources. Only the same sources are sure to give the same results."""
    sources = sorted(Path(gavel.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class Workers:
    """A context manager: `jobs` processes, by default one for each core, or a Dask `cluster`."""

    def __init__(self, jobs: int | None = None, cluster: str | None = None) -> None:
        if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
            raise InputError(f"jobs must be a whole number from 1 on, not {jobs!r}.")
        if jobs is not None and cluster is not None:
            raise InputError("jobs is for this machine, and a cluster has its own. Give only one.")
        self._jobs, self._cluster, self._stack = jobs, cluster, ExitStack()
        self._executor: futures.Executor | None = None
        self._queued = _FEWEST_QUEUED

    def __enter__(self) -> "Workers":
        if self._cluster is not None:
            self._executor = self._connect(self._cluster)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, jobs: Iterable[Callable[[], Value]], most: int) -> Iterator[tuple[int, Value]]:
        """Each job's number and result, as it ends.

        On this machine, the jobs are worth starting `most` processes. Below 2, they run right here.
        """
        if self._cluster is None and most > 1:
            self._executor = self._executor or self._start_processes(most)
        if self._executor is None or (self._cluster is None and most <= 1):
            yield from ((number, job()) for number, job in enumerate(jobs))
            return
        waiting, running = enumerate(jobs), dict[futures.Future[Value], int]()
        try:
            while True:
                for number, job in itertools.islice(waiting, self._queued - len(running)):
                    running[self._executor.submit(self._for_worker(job))] = number
                if not running:
                    return
                for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except futures.BrokenExecutor as error:
            raise GavelError("a worker died, perhaps for lack of memory. Try --jobs 1.") from error
        except futures.CancelledError as error:
            raise GavelError(f"the scheduler at {self._cluster} has gone.") from error
        except Exception as error:  # Dask's are of many kinds, and come from other machines too.
            if self._cluster is None or isinstance(error, GavelError):
                raise
            raise GavelError(f"the cluster at {self._cluster} failed: {error!r}") from error

    def _for_worker(self, job: Callable[[], Value]) -> Callable[[], Value]:
        if self._cluster is None:
            return job
        return functools.partial(_with_same_code, code_digest(), job)

    def _start_processes(self, most: int) -> futures.Executor | None:
        """loky's, since the standard ones run the caller's script again, and take no lambdas."""
        import loky

        count = min(self._jobs or loky.cpu_count(), most)
        if count < 2:
            return None
        pool: Any = loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_set_up)
        self._stack.callback(pool.shutdown, kill_workers=True)
        self._queued = _QUEUED * count
        return pool  # type: ignore[no-any-return]

    def _connect(self, address: str) -> futures.Executor:
        try:
            import distributed
        except ImportError as error:
            message = f"a cluster needs Dask ({error}). Run: pip install 'gavel-fleet[cluster]'"
            raise GavelError(message) from error
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"cluster must be an address like tcp://HOST:8786, not {address!r}.")
        dask: Any = distributed
        try:
            client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"{quote(address)} is no address of a cluster: {error}") from error
        except OSError as error:
            raise GavelError(f"no Dask scheduler answers at {quote(address)}.") from error
        self._stack.callback(client.close)
        if not (threads := sum(client.nthreads().values())):
            _logger.warning("The cluster at %s has no workers. Waiting for one.", address)
        self._queued = max(_QUEUED * threads, _FEWEST_QUEUED)
        return client.get_executor(pure=False)  # type: ignore[no-any-return]


def _set_up() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    tune_process()


def _with_same_code(digest: str, job: Callable[[], Value]) -> Value:
    if digest != code_digest():
        raise GavelError("a worker of the cluster has another Gavel. Install this one there.")
    return job()

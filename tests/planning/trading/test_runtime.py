"""Loading the kernel, doing without it, and being interrupted."""

import os
import signal
import subprocess
import sys
import textwrap

import numba
import pytest

from gavel.planning import trading
from gavel.planning.trading.kernel import entry

PRELUDE = """
import sys
from gavel.planning import PlanOptions, trading
from gavel.planning.generate import precedence_mission
from gavel.planning.snapshot import Route, Snapshot
from gavel.travel.site import Site

mission = precedence_mission(30, 1)
free = next(task.id for task in mission.tasks if not task.after)
snapshot = Snapshot((Route(mission.robots[0], order=(free,)),), mission.tasks)
"""


def python(code):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]


def test_without_numba_one_sentence_says_why_and_the_orders_stand():
    code = """
        assert "numba" not in sys.modules
        sys.modules["numba"] = None
        assert trading.search(snapshot, Site(), PlanOptions()) == {"r1": (free,)}
        print(trading.prepare())
    """
    (message,) = subprocess.check_output(python(code), text=True).splitlines()
    assert "needs numba" in message
    assert "pip install numba" in message


def test_ctrl_c_ends_an_hour_long_search_and_all_its_workers():
    assert trading.prepare() is None  # So that the child finds the kernel compiled.
    code = """
        import signal, threading
        from gavel.planning.trading import loading

        def announcing(*arguments, kernel=loading.kernel(), once=threading.Lock()):
            if once.acquire(blocking=False):
                print("searching", flush=True)
            kernel(*arguments)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        loading.kernel = lambda: announcing
        try:
            trading.search(snapshot, Site(), PlanOptions(time_limit=3600))
        except KeyboardInterrupt:
            print("stopped")
    """
    with subprocess.Popen(python(code), stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "searching\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "stopped\n"
        finally:
            child.kill()


@pytest.mark.parametrize("failure", [RuntimeError("cannot cache"), OSError("disk full")])
def test_kernel_is_compiled_without_a_cache_where_none_can_be_written(monkeypatch, failure):
    def njit(signature, *, cache, **options):
        if cache:
            raise failure
        return lambda function: "uncached kernel"

    monkeypatch.setattr(numba, "njit", njit)
    assert entry.build() == "uncached kernel"


def test_with_the_compiler_switched_off_one_sentence_says_so_and_the_orders_stand():
    code = """
        assert trading.search(snapshot, Site(), PlanOptions()) == {"r1": (free,)}
        print(trading.prepare())
    """
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    (message,) = subprocess.check_output(python(code), text=True, env=environment).splitlines()
    assert "NUMBA_DISABLE_JIT is set" in message


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_emptied_by_a_power_cut_is_written_again(monkeypatch, tmp_path, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(entry, "anneal", numba.njit(lambda *arguments: None))  # Quick to compile.
    entry.build()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert not entry.build().stats.cache_hits
    assert entry.build().stats.cache_hits


def test_it_says_that_it_compiles_only_when_it_does(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(entry, "anneal", numba.njit(lambda *arguments: None))
    entry.build()
    entry.build()
    assert caplog.messages == ["Compiling the search, once. It takes about 20 s."]

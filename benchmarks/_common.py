"""What every benchmark needs: its data, time and memory, a progress bar, and Markdown tables."""

import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from rich.console import Console
from rich.progress import Progress

Item = TypeVar("Item")

# A process starts with its parent's peak memory as its own, so a small one starts the command.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Skipped(Exception):
    """A benchmark cannot run here. The message says why, and the others go on."""


def files(data: Path | None, pattern: str) -> list[Path]:
    """The data folder's files that match, such as "data/solomon/*.txt". Skips without any."""
    found = sorted(data.glob(pattern)) if data else []
    if not found:
        raise Skipped(f"it needs {pattern} in the folder given as --data.")
    return found


class Measured(NamedTuple):
    output: str
    seconds: float
    processor_seconds: float
    megabytes: float


def measure_gavel(*words: str) -> Measured:
    """Run the `gavel` command, and return what it printed, its times and its peak memory."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "gavel", *words]
    began = time.perf_counter()
    output, processor, peak = subprocess.check_output(command, text=True).rsplit(maxsplit=2)
    megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Measured(output, time.perf_counter() - began, float(processor), megabytes)


def peak_megabytes(pid: int | str = "self") -> float:
    """The most memory that a running process has held, on Linux."""
    text = Path(f"/proc/{pid}/status").read_text()
    return int(text.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def progress(items: Iterable[Item], description: str) -> Iterable[Item]:
    """The items, with a bar on standard error. It is drawn only between items."""
    console, listed = Console(stderr=True), list(items)
    hidden = not console.is_terminal
    with Progress(
        console=console, auto_refresh=False, transient=True, redirect_stdout=False, disable=hidden
    ) as bar:
        task = bar.add_task(description, total=len(listed))
        for item in listed:
            bar.refresh()
            yield item
            bar.advance(task)


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """A caption and a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
    print(f"{title}\n\n{table}\n", flush=True)

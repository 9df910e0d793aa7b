"""What every benchmark needs: its data, a progress bar, and Markdown tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

Item = TypeVar("Item")


class Skipped(Exception):
    """A benchmark cannot run here. The message says why, and the others go on."""


def files(data: Path | None, pattern: str) -> list[Path]:
    """The data folder's files that match, such as "data/solomon/*.txt". Skips without any."""
    found = sorted(data.glob(pattern)) if data else []
    if not found:
        raise Skipped(f"it needs {pattern} in the folder given as --data.")
    return found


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

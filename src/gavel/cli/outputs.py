"""What the analysis commands share: reading bags, and writing reports and other files."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from gavel.analysis import figures
from gavel.analysis.bags.codec import missing_libraries
from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.writer import BagWriter
from gavel.analysis.plan_recording import record_plan
from gavel.analysis.recording import Recording
from gavel.analysis.risk.indices import RISK_COLUMNS
from gavel.cli.narration import printable
from gavel.errors import GavelError, InputError
from gavel.mission import Mission
from gavel.planning import Plan
from gavel.travel.site import Site

MARKS = {
    "plan.json": '"planning_seconds":',
    "plan.csv": ",".join(figures.TASK_COLUMNS),
    "result.json": '"reauctions":',
    "report.json": '"reauctions":',
    "report-tasks.csv": ",".join(figures.TASK_COLUMNS),
    "report-robots.csv": ",".join(figures.ROBOT_COLUMNS),
    "risk.json": '"p_complete":',
    "risk.csv": ",".join(RISK_COLUMNS),
}
"""What tells each file that `--out` writes from a user's file of the same name."""

_PAGE_MARK = '<meta name="generator" content="Gavel">'
_HEAD_BYTES = 512

PAGE_OR_FOLDER = click.Path(path_type=Path)
csv_option = click.option(
    "--csv",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write a row for each task.",
)


def warn(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


def write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Excel takes a CSV file for UTF-8 only if it has a byte-order mark.
        encoding = "utf-8-sig" if path.suffix.lower() == ".csv" and not text.isascii() else "utf-8"
        path.write_bytes(text.encode(encoding, "replace"))
    except OSError as error:
        why = f"{error.filename} is not a folder" if isinstance(error, FileExistsError) else None
        raise InputError(f"cannot write {path}: {why or error.strerror}.") from error


def check_own(path: Path, mark: str) -> None:
    """Refuse to write over a file, unless it has the `mark` of such an output near its top."""
    with suppress(OSError):  # Writing will say what is wrong.
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if head and mark.encode() not in head:
                raise InputError(f"{path} holds something else. Write elsewhere, or remove it.")


def replace_own(path: Path, text: str) -> None:
    """Write over an earlier output of this kind, known by its first line, and over nothing else."""
    check_own(path, text.splitlines()[0])
    write(path, text)


def check_out(out: Path, name: str, beside: Iterable[str]) -> Path:
    """The page that `--out` stands for, if it and the files `beside` it may be written."""
    if out.suffix.lower() in (".json", ".csv", ".yaml", ".yml") and not out.is_dir():
        raise InputError(f"--out takes a .html file or a folder, not {out}. For data, see --json.")
    if out.suffix.lower() in (".html", ".htm") and not out.is_dir():
        check_own(out, _PAGE_MARK)
        return out
    check_own(out / name, _PAGE_MARK)
    for file in beside:
        check_own(out / file, MARKS[file])
    return out / name


def write_report(
    out: Path,
    recording: Recording,
    title: str,
    *,
    risk: Mapping[str, Any] | None = None,
    beside: Mapping[str, str] | None = None,
    name: str = "report.html",
) -> Path:
    """`out` is the page, or a folder for it under `name` and for the files `beside` it."""
    from gavel.analysis.report import render

    page = check_out(out, name, beside or ())
    write(page, render(recording, title, risk))
    if beside and page != out:
        for file, text in beside.items():
            write(out / file, text)
    return page


def tell_path(page: Path, *, as_json: bool) -> None:
    click.echo(f"Report: {printable(os.path.abspath(page))}", err=as_json)


def as_document(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2) + "\n"


def title_of(argument: str | Path) -> str:
    """A mission's or a bag's name, for a heading."""
    path = Path(os.path.abspath(str(argument).removeprefix("example:")))
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir():
        return path.parent.name if path.name == "bag" else path.name
    return path.stem


def open_bag(out: Path) -> BagWriter | None:
    """The bag of a run with `--out`. A run goes ahead without, if the libraries are missing."""
    check_own(out / "report.html", _PAGE_MARK)
    check_own(out / "result.json", MARKS["result.json"])
    if missing := missing_libraries():
        warn(f"There will be no bag and no report: {missing}")
        return None
    writer = BagWriter(out / "bag")
    if writer.moved_aside:
        warn(f"{writer.folder} was there already, and is kept as {writer.moved_aside}.")
    return writer


def report_run(writer: BagWriter, mission: str, *, as_json: bool) -> None:
    """Draw a closed bag, beside it. The run's result stands whatever happens here."""
    if writer.failure:
        warn(writer.failure)
    try:
        page = write_report(writer.folder.parent, read_bag(writer.folder), title_of(mission))
    except GavelError as error:
        warn(f"There is no report: {error}")
    else:
        tell_path(page, as_json=as_json)


def report_plan(
    out: Path, argument: str, mission: Mission, site: Site, plan: Plan, *, as_json: bool
) -> None:
    recording = record_plan(mission, site, plan)
    rows = figures.to_csv(figures.TASK_COLUMNS, figures.task_rows(recording))
    beside = {"plan.json": as_document(plan.to_json()), "plan.csv": rows}
    tell_path(write_report(out, recording, title_of(argument), beside=beside), as_json=as_json)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int], Callable[[int], None]]]:
    """Gives a function that adds a bar of so many steps, and returns what advances it."""
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not sys.stderr.isatty()
    ) as bars:

        def add(description: str, total: int) -> Callable[[int], None]:
            bar = bars.add_task(description, total=total)
            return lambda steps: bars.advance(bar, steps)

        yield add


def read_bags(paths: Sequence[Path]) -> Iterator[tuple[Path, Recording]]:
    """One at a time, with their warnings shown."""
    with progress_bars() as add_bar:
        advance = add_bar("Reading", len(paths))
        for path in paths:
            recording = read_bag(path)
            for warning in recording.warnings:
                warn(f"{path}: {warning}")
            yield path, recording
            advance(1)

"""What the analysis commands share: reading bags, and writing reports and other files."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from gavel import output_files
from gavel.analysis import figures
from gavel.analysis.bags.codec import missing_libraries
from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.writer import BagWriter
from gavel.analysis.plan_recording import record_plan
from gavel.analysis.progress import progress_bars
from gavel.analysis.recording import Recording
from gavel.cli.output.narration import printable
from gavel.errors import GavelError, InputError
from gavel.mission import Mission
from gavel.planning import Plan
from gavel.protocol.result import RunResult
from gavel.travel.site import Site

_KINDS = {
    "plan.json": output_files.PLAN,
    "plan.csv": output_files.TASK_TABLE,
    "plan-charges.csv": output_files.CHARGE_TABLE,
    "report-charges.csv": output_files.CHARGE_TABLE,
    "report.json": output_files.RESULT,
    "report-tasks.csv": output_files.TASK_TABLE,
    "report-robots.csv": output_files.ROBOT_TABLE,
    "risk.json": output_files.RISK,
    "risk.csv": output_files.RISK_TABLE,
}
"""Of the files that `--out` writes beside a page."""

PAGE_OR_FOLDER = click.Path(path_type=Path)
csv_option = click.option(
    "--csv",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write a row for each task.",
)


def warn(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


def check_out(out: Path, name: str, beside: Iterable[str]) -> Path:
    """The page that `--out` stands for, if it and the files `beside` it may be written."""
    if out.suffix.lower() in (".json", ".csv", ".yaml", ".yml") and not out.is_dir():
        raise InputError(f"--out takes a .html file or a folder, not {out}. For data, see --json.")
    if out.suffix.lower() in (".html", ".htm") and not out.is_dir():
        output_files.check(out, output_files.PAGE)
        return out
    output_files.check(out / name, output_files.PAGE)
    for file in beside:
        output_files.check(out / file, _KINDS[file])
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
    if beside and page != out:
        for file, text in beside.items():
            output_files.write(out / file, _KINDS[file], text)
    output_files.write(page, output_files.PAGE, render(recording, title, risk))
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


def check_run_folder(out: Path) -> None:
    output_files.check(out / "report.html", output_files.PAGE)
    output_files.check(out / "result.json", output_files.RESULT)


def open_bag(out: Path) -> BagWriter | None:
    """The bag of a run with `--out`. A run goes ahead without, if the libraries are missing."""
    check_run_folder(out)
    if missing := missing_libraries():
        warn(f"There will be no bag and no report: {missing}")
        return None
    writer = BagWriter(out / "bag")
    if writer.moved_aside:
        warn(f"{writer.folder} was there already, and is kept as {writer.moved_aside}.")
    return writer


def save_run(
    out: Path, result: RunResult, writer: BagWriter | None, mission: str, *, as_json: bool
) -> None:
    """Write the result, and draw the closed bag. What can be saved is, before any error."""
    failures = [writer.failure] if writer and writer.failure else []
    try:
        output_files.write(out / "result.json", output_files.RESULT, as_document(result.to_json()))
    except GavelError as error:
        failures.append(str(error))
    if writer and (recording := _read_back(writer)):
        try:
            tell_path(write_report(out, recording, title_of(mission)), as_json=as_json)
        except GavelError as error:
            failures.append(str(error))
    if failures:
        raise GavelError("\n".join(failures))


def _read_back(writer: BagWriter) -> Recording | None:
    try:
        return read_bag(writer.folder)
    except GavelError as error:
        warn(f"There is no report: {error}")
        return None


def charge_table(name: str, recording: Recording) -> dict[str, str]:
    """The file for `write_report`, if there are chargers."""
    table = figures.to_csv(figures.CHARGE_COLUMNS, figures.charge_rows(recording))
    return {name: table} if recording.chargers else {}


def report_plan(
    out: Path, argument: str, mission: Mission, site: Site, plan: Plan, *, as_json: bool
) -> None:
    recording = record_plan(mission, site, plan)
    rows = figures.to_csv(figures.TASK_COLUMNS, figures.task_rows(recording))
    beside = {"plan.json": as_document(plan.to_json()), "plan.csv": rows}
    beside |= charge_table("plan-charges.csv", recording)
    tell_path(write_report(out, recording, title_of(argument), beside=beside), as_json=as_json)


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

"""`gavel report`: what happened in a recorded run."""

import os
from pathlib import Path

import click

from gavel import output_files
from gavel.analysis import figures
from gavel.analysis.recording import Recording
from gavel.analysis.tables import RunTables, as_csv
from gavel.cli.output import reports, service
from gavel.output_files import FileKind

_TABLES = {
    "tasks": output_files.TASK_TABLE,
    "bids": output_files.BID_TABLE,
    "trades": output_files.TRADE_TABLE,
    "events": output_files.EVENT_TABLE,
    "poses": output_files.POSE_TABLE,
    "robots": output_files.ROBOT_TABLE,
    "charges": output_files.CHARGE_TABLE,
}


@click.command()
@click.argument("bag", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=reports.PAGE_OR_FOLDER,
    metavar="FILE.html|DIR",
    help="The page, or a folder for it and the figures as CSV and JSON.  [default: beside the bag]",
)
@click.option(
    "--csv",
    type=click.Path(path_type=Path),
    metavar="FILE.csv|DIR",
    help="Write a row for each task; in a folder, also the bids, trades, events, poses, robots and "
    "charges.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON document.")
def report(bag: Path, out: Path | None, csv: Path | None, as_json: bool) -> None:
    """Draw a recorded run as one HTML page, which works offline. Needs no ROS.

    BAG is a rosbag2 folder or file, in MCAP or sqlite3. With --json or --csv, a page is written
    only if --out asks for one.
    """
    [(_, recording)] = reports.read_bags([bag])
    document = reports.as_document(figures.figures(recording))
    tasks = figures.to_csv(figures.TASK_COLUMNS, figures.task_rows(recording))
    files = _csv_files(csv, recording, tasks) if csv else []
    for path, kind, _ in files:
        output_files.check(path, kind)
    page = None
    if out or not (as_json or csv):
        robots = figures.to_csv(figures.ROBOT_COLUMNS, figures.robot_rows(recording))
        beside = {"report.json": document, "report-tasks.csv": tasks, "report-robots.csv": robots}
        beside |= reports.charge_table("report-charges.csv", recording)
        title = reports.title_of(bag)
        page = reports.write_report(out or _default_page(bag), recording, title, beside=beside)
    for file in files:
        output_files.write(*file)
    click.echo(document if as_json else _summary(recording), nl=False)
    if page:
        reports.tell_path(page, as_json=as_json)


def _csv_files(csv: Path, recording: Recording, tasks: str) -> list[tuple[Path, FileKind, str]]:
    """A new name without a suffix is a folder."""
    if not csv.is_dir() and (csv.suffix or csv.exists()):
        return [(csv, output_files.TASK_TABLE, tasks)]
    tables = RunTables.of(recording).by_name()
    return [(csv / f"{name}.csv", kind, as_csv(tables[name])) for name, kind in _TABLES.items()]


def _default_page(bag: Path) -> Path:
    bag = Path(os.path.abspath(bag))
    folder = bag if bag.is_dir() else bag.parent
    is_whole = bag.is_dir() or bag.name == "metadata.yaml"
    if folder.name == "bag":
        return folder.parent / "report.html"
    return folder / "report.html" if is_whole else bag.with_suffix(".html")


def _summary(recording: Recording) -> str:
    result = recording.result
    if not result.tasks:
        seconds = recording.end - recording.begin
        return f"{len(recording.tracks)} robots, {seconds:.0f} s, {result.distance:.1f} m.\n"
    dues = figures.dues(recording)
    missed = f"With those that failed, {dues['missed']} of {dues['tasks']} missed their due."
    unended = f", {result.unended} not ended" * bool(result.unended)
    return (
        f"{result.succeeded} of {len(result.tasks)} tasks done{unended}. "
        f"Makespan {result.makespan:.1f} s, "
        f"distance {result.distance:.1f} m, {result.reauctions} handed over.\n"
    ) + "".join(
        f"{line}\n"
        for line in (
            *service.method_lines(result.method, result.recovery),
            *service.service_lines(result, ""),
            *[missed] * bool(dues["failed"]),
        )
    )

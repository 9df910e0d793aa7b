"""`gavel report`: what happened in a recorded run."""

import os
from pathlib import Path

import click

from gavel.analysis import figures
from gavel.analysis.recording import Recording
from gavel.cli import output_files, outputs, service


@click.command()
@click.argument("bag", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=outputs.PAGE_OR_FOLDER,
    metavar="FILE.html|DIR",
    help="The page, or a folder for it and the figures as CSV and JSON.  [default: beside the bag]",
)
@outputs.csv_option
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON document.")
def report(bag: Path, out: Path | None, csv: Path | None, as_json: bool) -> None:
    """Draw a recorded run as one HTML page, which works offline. Needs no ROS.

    BAG is a rosbag2 folder or file, in MCAP or sqlite3. With --json or --csv, a page is written
    only if --out asks for one.
    """
    [(_, recording)] = outputs.read_bags([bag])
    document = outputs.as_document(figures.figures(recording))
    tasks = figures.to_csv(figures.TASK_COLUMNS, figures.task_rows(recording))
    if csv:
        output_files.check(csv, output_files.TASK_TABLE)
    page = None
    if out or not (as_json or csv):
        robots = figures.to_csv(figures.ROBOT_COLUMNS, figures.robot_rows(recording))
        beside = {"report.json": document, "report-tasks.csv": tasks, "report-robots.csv": robots}
        beside |= outputs.charge_table("report-charges.csv", recording)
        title = outputs.title_of(bag)
        page = outputs.write_report(out or _default_page(bag), recording, title, beside=beside)
    if csv:
        output_files.write(csv, output_files.TASK_TABLE, tasks)
    click.echo(document if as_json else _summary(recording), nl=False)
    if page:
        outputs.tell_path(page, as_json=as_json)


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
        )
    )

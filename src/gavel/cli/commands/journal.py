"""`gavel journal copy`: a whole copy of a journal, even while its fleet runs."""

from pathlib import Path

import click

from gavel.errors import InputError
from gavel.journal import files


@click.group()
def journal() -> None:
    """Look after the file from which a fleet resumes."""


@journal.command()
@click.argument("paths", metavar="[JOURNAL] COPY", nargs=-1, type=click.Path(path_type=Path))
def copy(paths: tuple[Path, ...]) -> None:
    """Copy a journal and its history into one new file, whether or not its fleet is running.

    JOURNAL is by default the one that this machine last opened on the shell's ROS domain.
    """
    if len(paths) not in (1, 2):
        raise click.UsageError("Name the copy, after the journal if that is not the latest.")
    source = paths[0] if len(paths) == 2 else files.latest()
    if source is None:
        raise InputError(
            f"no fleet on ROS domain {files.domain()} has a journal on this machine. Name one: "
            "gavel journal copy JOURNAL COPY"
        )
    files.copy(source, paths[-1])
    click.echo(f"Copied {click.format_filename(source)} to {click.format_filename(paths[-1])}.")

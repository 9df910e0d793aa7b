"""`gavel edit`: set up a site by clicking."""

import functools
import queue
import signal
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gavel.cli.arguments.files import EXAMPLE
from gavel.cli.arguments.serving import EDITOR_PORT, announced, server_options
from gavel.cli.commands.check import doubts
from gavel.errors import InputError, Problem
from gavel.mission.advice import collected_doubts
from gavel.mission.files.formats import read_document
from gavel.mission.files.reading import read_draft
from gavel.travel.occupancy import read_map

if TYPE_CHECKING:
    from gavel.console.editor.draft import MissionDraft

_IMAGES = (".pgm", ".png", ".bmp")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="With a map: the mission to begin.  [default: MAP-mission.yaml, beside it]",
)
@server_options(EDITOR_PORT)
def edit(file: Path, out: Path | None, **server: Any) -> None:
    """Set a mission's places, robots and chargers by clicking, in a browser. Needs no ROS.

    FILE is a mission, or the YAML file of a Nav2 map from which to begin one. Nothing is written
    until you press Save. The printed address works once, and `gavel address` prints another.
    """
    from gavel.console.editor.api import editor_app

    with tempfile.TemporaryDirectory(prefix="gavel-") as scratch:
        with collected_doubts():  # The page shows them.
            draft = _open(file, out, Path(scratch))
        caught: queue.SimpleQueue[int] = queue.SimpleQueue()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: caught.put(number))
        app = functools.partial(editor_app, draft, doubts)
        with announced("Editor", app, EDITOR_PORT, **server):
            verb = "Beginning" if draft.is_new else "Editing"
            click.echo(f"{verb} {click.format_filename(draft.path)}. Ctrl-C ends.", err=True)
            if caught.get() == signal.SIGINT and draft.has_edits:
                click.echo("Some edits are not saved. Save them, then press Ctrl-C.", err=True)
                caught.get()


def _open(file: Path, out: Path | None, scratch: Path) -> "MissionDraft":
    from gavel.console.editor.draft import MissionDraft, beginning_for

    if str(file).startswith(EXAMPLE):
        raise InputError(
            "the examples stay as they are. `gavel examples DIR` makes copies to edit."
        )
    if not _is_map(file):
        if out is not None:
            raise InputError("--out is for a map. A mission is saved in its own file.")
        return MissionDraft(_checked(file), scratch)
    read_map(file)
    mission = out or file.with_name(f"{file.stem}-mission.yaml")
    if mission.exists():
        return MissionDraft(_checked(mission), scratch)
    if mission.suffix.lower() not in (".yaml", ".yml") or not mission.parent.is_dir():
        raise InputError(f"--out takes a .yaml file in a folder that exists, not {mission}.")
    return MissionDraft(mission, scratch, beginning_for(file, mission))


def _is_map(file: Path) -> bool:
    try:
        keys = read_document(file).root.value
    except InputError:
        return file.suffix.lower() in _IMAGES
    return isinstance(keys, dict) and "image" in keys and "robots" not in keys


def _checked(file: Path) -> Path:
    """A mission may have problems, but it must be one."""
    read_draft(file)
    if not isinstance(read_document(file).root.value, dict):
        raise InputError(Problem("only YAML and JSON missions can be edited.", str(file)))
    return file

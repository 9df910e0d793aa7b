"""`gavel examples`: lists the bundled examples, or copies them out to be edited."""

import filecmp
import re
from itertools import takewhile
from pathlib import Path

import click

from gavel import bundled
from gavel.atomic import write_atomically
from gavel.cli.arguments.files import EXAMPLE, example_files
from gavel.errors import GavelError, InputError, Problem


@click.command()
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
def examples(folder: Path | None) -> None:
    """List the bundled examples, or copy them and their maps into DIR.

    Every command takes example:NAME in place of a mission or a faults file.
    """
    if folder is None:
        _list()
    else:
        _copy(folder)


def _list() -> None:
    files = example_files()
    width = max(map(len, files), default=0)
    for name, path in files.items():
        lines = path.read_text(encoding="utf-8").splitlines()
        comment = " ".join(line[2:] for line in takewhile(lambda line: line[:2] == "# ", lines))
        summary = re.split(r"[.:](?: |$)", comment)[0]
        click.echo(f"{EXAMPLE}{name:{width}}  {summary}".rstrip())


def _copy(folder: Path) -> None:
    """The two folders stay side by side, because missions name their maps by relative paths."""
    copies = {
        folder / source.relative_to(root.parent): source
        for root in map(bundled.folder, ("examples", "maps"))
        for source in sorted(root.rglob("*"))
        if source.is_file() and "__pycache__" not in source.parts
    }
    try:
        changed = [
            Problem("differs from the example, so nothing was copied. Use another DIR.", str(copy))
            for copy, source in copies.items()
            if copy.exists() and not filecmp.cmp(copy, source, shallow=False)
        ]
        if changed:
            raise InputError(changed)
        for copy, source in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(copy, source.read_bytes())
    except OSError as error:
        raise GavelError(f"cannot write to {folder}: {error.strerror}.") from None
    click.echo(f"Copied the examples to {folder / 'examples'} and their maps to {folder / 'maps'}.")

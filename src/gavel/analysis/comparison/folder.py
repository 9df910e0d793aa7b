"""A comparison's folder: the runs that are finished, and at the end its tables and figures."""

import importlib.util
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from gavel import output_files
from gavel.analysis.comparison.charts import TITLES
from gavel.analysis.comparison.runs import Figures
from gavel.errors import GavelError
from gavel.output_files import FileKind

_FINISHED = "finished.jsonl"
_HEADING = '{"gavel compare": "finished runs, by a hash of all that they depend on"}'
_KINDS = {
    _FINISHED: FileKind("finished runs", rb'\{"gavel compare": '),
    "runs.csv": FileKind("a table of runs", rb"mission,method,variant,"),
    "summary.csv": FileKind("a summary of runs", rb"variant,method,.*runs,fewer_tasks,"),
    "pairs.csv": FileKind("a table of paired tests", rb"variant,against,figure,"),
    "robots-needed.csv": FileKind(
        "a table of robots needed", rb"variant,robots,robots_to_be_sure,"
    ),
    "summary.txt": FileKind("a summary of runs", rb"[\d,]+ \w+ for each variant: "),
    **{
        f"{figure}.pdf": FileKind("one of Gavel's figures", rb"%PDF.*/Creator \(Gavel\)", 1 << 26)
        for figure in TITLES
    },
}


class Folder:
    """Refuses at once what it could not write at the end."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if importlib.util.find_spec("matplotlib") is None:
            raise GavelError("the figures need matplotlib. Run: pip install matplotlib")
        for name, kind in _KINDS.items():
            output_files.check(path / name, kind)

    def resume(self, *, fresh: bool) -> dict[str, Figures]:
        """The figures of the runs that were finished before, by their keys."""
        file, finished = self._path / _FINISHED, {}
        if fresh or not output_files.is_of_kind(file, _KINDS[_FINISHED]):
            output_files.write(file, _KINDS[_FINISHED], _HEADING)
        for line in file.read_bytes().splitlines()[1:]:
            with suppress(ValueError, TypeError):  # A crash has cut it short.
                key, figures = json.loads(line)
                finished[key] = dict(figures)
        return finished

    def add(self, key: str, figures: Figures) -> None:
        """The line break comes first, so that a line that was cut short spoils no other."""
        with (self._path / _FINISHED).open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps([key, figures])}")

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """Any other file of an earlier comparison goes, as it would pass for one of this."""
        for name, content in files.items():
            output_files.write(self._path / name, _KINDS[name], content)
        for name in _KINDS.keys() - files.keys() - {_FINISHED}:
            if output_files.is_of_kind(self._path / name, _KINDS[name]):
                (self._path / name).unlink()

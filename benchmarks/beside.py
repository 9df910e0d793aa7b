"""Large workloads, on this checkout and on the first release in turn.

For some parts only: `python -m benchmarks.beside --data DIR PART...`.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from benchmarks._common import Skipped, files, print_table, progress

RELEASE = "b265803"
ROOT = Path(__file__).parent.parent
PARTS = {
    "growth": "`simulate` of open tasks, 8 robots",
    "awards": "1,000 tasks awarded to 8 robots over DDS",
    "drain": "A drained robot's tasks moved, with failover",
    "orders": "`simulate` of orders.json",
    "batteries": "`simulate` of batteries.json",
    "places": "`plan` of 10,000 places on the warehouse map",
    "large": "Trading on missions/large",
}
NEW_PARTS = {"batteries"}
"""The release cannot read their missions."""


@contextmanager
def _release() -> Iterator[Path]:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        raise Skipped(f"it needs a clone that has commit {RELEASE}.")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def _probe(checkout: Path, part: str, data: Path) -> dict[str, float]:
    paths = [checkout, checkout / "src", checkout / "src/gavel_ros", os.getenv("PYTHONPATH", "")]
    with tempfile.TemporaryDirectory() as cache:
        output = subprocess.check_output(
            [sys.executable, "-", part, data.resolve()],
            input=Path(__file__).with_name("_probes.py").read_bytes(),
            cwd=checkout,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(map(str, paths)), "XDG_CACHE_HOME": cache},
        )
    return json.loads(output)


def run(data: Path | None, parts: tuple[str, ...] = ()) -> None:
    for pattern in ("data/maps/warehouse.yaml", "missions/shift/*.json", "missions/large/*.json"):
        files(data, pattern)
    rows = []
    with _release() as release:
        for checkout in (release, ROOT):  # As after an installation.
            compileall.compile_dir(checkout / "src", quiet=2)
        for part in progress(parts or PARTS, "Beside the release"):
            old = {} if part in NEW_PARTS else _probe(release, part, data)
            for number, (name, now) in enumerate(_probe(ROOT, part, data).items()):
                was, share = (f"{old[name]:.4g}", f"{now / old[name]:.2f}") if old else ("", "")
                rows.append((PARTS[part] * (number == 0), name, was, f"{now:.4g}", share))
    print_table("One after the other.", ("Work", "Figure", RELEASE, "Now", "Share"), rows)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(parts: tuple[str, ...], data: Path | None) -> None:
    """Run the named parts, or all of them."""
    run(data, parts)


if __name__ == "__main__":
    main()

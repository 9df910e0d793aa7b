"""`python -m benchmarks [NAME...] [--data DIR]`."""

import importlib
import os
import pkgutil
import platform
import time
from pathlib import Path

import click

from benchmarks._common import Skipped
from gavel.startup import tune_process

NAMES = sorted(
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.name.startswith("_")
)


@click.command(epilog=f"NAMES: {', '.join(NAMES)}.")
@click.argument("names", nargs=-1, type=click.Choice(NAMES), metavar="[NAMES]...")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of public instances and maps that docs/benchmarks.md describes. "
    "What needs it is skipped without it.",
)
def main(names: tuple[str, ...], data: Path | None) -> None:
    """Run the named benchmarks, or all of them, and print their results as Markdown."""
    tune_process()  # As the `gavel` command does.
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()} on {machine}.")
    # `headline` only repeats parts of the others.
    for name in names or [name for name in NAMES if name != "headline"]:
        print(f"\n## {name}\n", flush=True)
        began = time.perf_counter()
        try:
            importlib.import_module(f"benchmarks.{name}").run(data)
        except Skipped as reason:
            print(f"Skipped: {reason}")
        else:
            load = os.getloadavg()[0]
            print(f"Took {time.perf_counter() - began:.0f} s, at a load average of {load:.1f}.")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")

"""Finds the examples, maps and configuration that come with Gavel."""

from pathlib import Path

from gavel.errors import GavelError


def folder(name: str) -> Path:
    """The folder `examples`, `maps` or `config`: inside an installed package, or in a checkout."""
    module = Path(__file__)
    # A colcon symlink install links each file, so the link's folder and its target's both count.
    places = (module.parent / "data", module.resolve().parents[2])
    for place in places:
        if (place / name).is_dir():
            return place / name
    raise GavelError(f"Gavel's {name} folder is missing from {places[0]}. Install Gavel again.")

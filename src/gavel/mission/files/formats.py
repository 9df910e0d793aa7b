"""Opens a YAML or JSON file, and says what it is if it is of another format than was wanted."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

from gavel.errors import InputError, Problem
from gavel.mission.files.documents import Document, parse_document
from gavel.mission.files.text import as_text, read_bytes

MISSION, FAULTS, MAP = "a mission", "a faults file", "a Nav2 map"
NAV2_GRAPH, RMF_GRAPH = "a Nav2 route graph", "an Open-RMF navigation graph"

_AS_GRAPH = 'A mission names it under "graph:".'
_REDRAW = 'Gavel does not read it. Give its nodes and edges as a Nav2 route graph, under "graph:".'
_BY_TEXT = (
    (
        r"type octile\s+height",
        "a MovingAI grid map",
        'Gavel does not read it. Make it a Nav2 map, with a pixel a cell, under "map:".',
    ),
    (
        r"version [\d.]+\n\d+\s+\S+\.map\s",
        "a MovingAI scenario",
        "Gavel does not read it. Write its starts as robots, and its goals as tasks.",
    ),
    (r"(<\?xml[^>]*>\s*)?<model\b", "an openTCS plant model", _REDRAW),
)
_BY_KEYS = (
    ({"robots"}, MISSION, "Give it to the command itself."),
    ({"image"}, MAP, 'A mission names it under "map:".'),
    ({"features"}, NAV2_GRAPH, _AS_GRAPH),
    ({"faults"}, FAULTS, "Give it to --faults."),
    (
        {"levels", "name"},
        "an Open-RMF building map",
        'Name the graph that "building_map_generator nav" makes of it, under "graph:".',
    ),
    ({"levels"}, RMF_GRAPH, _AS_GRAPH),
    *(({key}, "a VDA 5050 layout (LIF)", _REDRAW) for key in ("metaInformation", "layouts")),
    ({"orderId", "nodes"}, "a VDA 5050 order", "Gavel does not read it. Write its stops as tasks."),
)


def read_document(path: str | Path, *wanted: str) -> Document:
    """Parse a YAML or JSON file that should be of one of the `wanted` formats."""
    return parse_as(as_text(read_bytes(Path(path)), str(path)), str(path), wanted)


def parse_as(text: str, file: str, wanted: Collection[str]) -> Document:
    """Like `read_document`, for a file's text. If nothing is `wanted`, any format will do."""

    def refuse(name: str, advice: str) -> NoReturn:
        raise InputError(Problem(f"this is {name}, not {' or '.join(wanted)}. {advice}", file, 1))

    for pattern, name, advice in _BY_TEXT if wanted else ():
        if re.match(pattern, text):
            refuse(name, advice)
    document = parse_document(text, file)
    keys = set(document.root.value) if isinstance(document.root.value, dict) and wanted else set()
    found = next((each[1:] for each in _BY_KEYS if each[0] <= keys), None)
    if found and found[0] not in wanted:
        refuse(*found)
    return document

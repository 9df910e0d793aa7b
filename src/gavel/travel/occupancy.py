"""Reads a Nav2 map, a YAML file and an image, into the cells that its map server publishes."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.formats import MAP, read_document
from gavel.mission.files.text import missing_file_advice
from gavel.mission.wording import quote, suggest

UNKNOWN, FREE, WALL = -1, 0, 100
MAX_CELLS = 64_000_000

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_UNKNOWN_GREY = 205

Bytes = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """The cells of a `nav_msgs/OccupancyGrid`: row 0 is the bottom, and `origin` its left end."""

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float]
    image: Path
    warnings: tuple[Problem, ...] = ()

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top."""
        (left, bottom), (height, width) = self.origin, self.cells.shape
        return left, bottom, left + width * self.resolution, bottom + height * self.resolution

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """The row and column of a point, unless it is off the map."""
        column, row = (x - self.origin[0]) / self.resolution, (y - self.origin[1]) / self.resolution
        height, width = self.cells.shape
        return (int(row), int(column)) if 0 <= row < height and 0 <= column < width else None

    def centre_of(self, row: int, column: int) -> tuple[float, float]:
        left, bottom = self.origin
        return left + (column + 0.5) * self.resolution, bottom + (row + 0.5) * self.resolution


class _Settings(NamedTuple):
    image: str
    resolution: float
    origin: list[float]
    negate: bool
    occupied: float
    free: float
    mode: str


def read_map(path: Path, *, is_mask: bool = False) -> OccupancyMap:
    """Read a map as Nav2 1.3.7 and later do, or raise InputError. A mask's grey may be free."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(Problem("this is a map's image. Name its YAML file instead.", str(path)))
    fields = Fields(read_document(path, MAP))
    keys = fields.mapping(fields.root, "the map", required=_REQUIRED)
    settings = _read_settings(fields, keys)

    def at(key: str, message: str) -> Problem:
        return Problem(message, fields.file, keys[key].line)

    image = path.parent / settings.image
    try:
        grey, alpha = _read_image(image)
    except InputError as error:
        raise InputError(at("image", f"the image {quote(settings.image)} {error}")) from None
    values = _cell_values(settings)
    cells = values[grey[::-1]]
    if alpha is not None and settings.mode != "raw":
        cells[alpha[::-1] < 255] = UNKNOWN

    doubts = []
    is_grey_free = not is_mask and FREE <= values[_UNKNOWN_GREY] < WALL
    if is_grey_free and (cells[grey[::-1] == _UNKNOWN_GREY] >= FREE).any():
        message = (
            f"the image's grey ({_UNKNOWN_GREY}) usually means unknown, but counts as free here, "
            "in Nav2 too, so routes may cross unexplored space. "
            "If that is not meant, set free_thresh: 0.196 and mode: trinary."
        )
        doubts.append(at("free_thresh", message))
    x, y, yaw = settings.origin
    if math.isnan(yaw):
        message = "the origin's yaw is not a number, and is taken as 0. Write 0 there for Nav2."
        doubts.append(at("origin", message))
    elif yaw:
        message = f"the origin's yaw, {yaw:g}, is ignored, as it is by Nav2's AMCL and costmaps."
        doubts.append(at("origin", message))
    return OccupancyMap(cells, settings.resolution, (x, y), image, tuple(doubts))


def _read_settings(fields: Fields, keys: dict[str, Node]) -> _Settings:
    def number(node: Node | None, what: str, low: float, high: float) -> Any:
        value = fields.number(node, what)
        if node is not None and value is not None and not low <= value <= high:
            fields.report(node, f"{what} must be from {low:g} to {high:g}, not {value:g}.")
        return value

    for key in _REQUIRED[1:]:
        if key in keys and keys[key].is_null and keys[key].value:
            fields.report(keys[key], f"{key} needs a value.")
    image = fields.text(keys.get("image"), "image") or ""
    resolution = number(keys.get("resolution"), "resolution (metres per cell)", 1e-4, 1e3)
    occupied = number(keys.get("occupied_thresh"), "occupied_thresh", 0, 1)
    free = number(keys.get("free_thresh"), "free_thresh", 0, 1)
    mode = (fields.text(keys.get("mode"), "mode") or "trinary").lower()
    if mode not in _MODES:
        fields.report(keys["mode"], f"{quote(mode)} is not a mode. {suggest(mode, _MODES)}")
    if mode != "raw" and None not in (free, occupied) and free > occupied:
        fields.report(keys["free_thresh"], "free_thresh is above occupied_thresh. Swap them.")

    origin = []
    if (node := keys.get("origin")) is not None and not node.is_null:
        parts = node.value if isinstance(node.value, list) else []
        if len(parts) == 3 and not any(part.is_null or part.value == "" for part in parts):
            # Some versions of the map saver write the yaw of an unset orientation as "-nan".
            is_unset = str(parts[2].value).lower().lstrip("+-.") == "nan"
            numbers = parts[:2] if is_unset else parts
            origin = [number(part, "origin", -limits.METRES, limits.METRES) for part in numbers]
            origin += [math.nan] * is_unset
        else:
            fields.report(node, "origin must be x, y and yaw, like [-10.0, -10.0, 0.0].")

    node = keys.get("negate")
    is_number = node is not None and str(node.value).lstrip("+-")[:1].isdigit()
    negate = (fields.whole_number if is_number else fields.truth)(node, "negate")
    fields.raise_problems()
    return _Settings(image, resolution, origin, bool(negate), occupied, free, mode)


def _cell_values(settings: _Settings) -> NDArray[np.int8]:
    """The cell for each of the 256 greys. Like the map server, this compares in float32."""
    greys = np.arange(256)
    if settings.mode == "raw":
        return np.where(greys <= WALL, greys, UNKNOWN).astype(np.int8)
    brightness = greys.astype(np.float32) / np.float32(255)
    occupancy = brightness if settings.negate else np.float32(1) - brightness
    free, occupied = np.float32(settings.free), np.float32(settings.occupied)
    values = np.full(256, UNKNOWN, dtype=np.int8)
    if settings.mode == "scale":
        between = (free < occupancy) & (occupancy < occupied)
        values[between] = np.floor((occupancy[between] - free) / (occupied - free) * 100 + 0.5)
    values[occupancy >= occupied] = WALL
    values[occupancy <= free] = FREE
    return values


def _read_image(path: Path) -> tuple[Bytes, Bytes | None]:
    """Grey and alpha. An error's message goes on from "the image ..."."""
    from PIL import Image, UnidentifiedImageError

    too_large = f"has more than {MAX_CELLS:,} cells, the limit. Crop it, or use larger cells."
    try:
        if path.exists() and not path.is_file():
            raise InputError("is not a file.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_CELLS:
                    raise InputError(too_large)
                return _channels(image)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"does not exist. {missing_file_advice(path)}") from None
    except Image.DecompressionBombError:
        raise InputError(too_large) from None
    except UnidentifiedImageError:
        raise InputError("is not a PGM, PNG, BMP, JPEG, TIFF or GIF file.") from None
    except Exception as error:  # Pillow's decoders raise errors of many kinds on a damaged file.
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot be read: {cause}.") from None


def _channels(image: Any) -> tuple[Bytes, Bytes | None]:
    if image.mode == "F":
        raise InputError("has floating-point pixels. Save it with 8 or 16 bits.")
    if image.mode.startswith("I"):
        deep = np.asarray(image)
        clear = image.info.get("transparency")
        alpha = None if clear is None else np.where(deep == clear, 0, 255).astype(np.uint8)
        return ((deep.astype(np.int32).clip(0, 65535) + 128) // 257).astype(np.uint8), alpha
    if "A" in image.getbands() or "transparency" in image.info:
        image = image.convert("RGBA")
        return np.asarray(image.convert("L")), np.asarray(image.getchannel("A"))
    return np.asarray(image.convert("L")), None

"""Turns an occupancy map into a Gazebo world that needs no other file."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.occupancy import WALL, OccupancyMap

Gazebo = Literal["classic", "harmonic"]

_WALL_HEIGHT = 1.0
_FLOOR_MARGIN = 2.0
_DOCK_SIZE, _DOCK_COLOUR = (0.4, 0.4, 0.01), (0.1, 0.6, 0.2, 1)
_STEP_SECONDS = {"classic": 0.004, "harmonic": 0.003}
_HARMONIC_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "sensors": "Sensors",
    "imu": "Imu",
}
_CAMERA_PITCH = 1.0  # Radians below the horizon.
_HALF_VIEW = {"classic": 0.3, "harmonic": 0.5}  # Radians, the least that the window shows.
# A world that names any part of Harmonic's window must name them all. Each has its `gz-gui`.
_UNSEEN: dict[str, object] = {
    "state": "floating",
    "width": 5.0,
    "height": 5.0,
    "showTitleBar": False,
}
_HARMONIC_WINDOW: dict[str, dict[str, object]] = {
    "MinimalScene": {"state": "docked", "showTitleBar": False},
    "GzSceneManager": _UNSEEN,
    "InteractiveViewControl": _UNSEEN,
    "CameraTracking": _UNSEEN,
    "EntityContextMenuPlugin": _UNSEEN,
    "SelectEntities": _UNSEEN,
    "Spawn": _UNSEEN,
    **{name: {"state": "docked"} for name in ("WorldControl", "WorldStats", "TransformControl")},
}


class Box(NamedTuple):
    """A rectangle of wall: its centre and size, in metres."""

    x: float
    y: float
    width: float
    depth: float


def wall_boxes(map: OccupancyMap) -> list[Box]:
    """Few rectangles that together cover the occupied cells, and no others."""
    (left, bottom), cell = map.origin, map.resolution
    return [
        Box(
            left + (column + columns / 2) * cell,
            bottom + (row + rows / 2) * cell,
            columns * cell,
            rows * cell,
        )
        for row, column, rows, columns in _rectangles(map)
    ]


def world_text(
    boxes: list[Box], bounds: tuple[float, ...], gazebo: Gazebo, docks: Sequence[Pose] = ()
) -> str:
    """SDF for `boxes` on a floor that covers a map's `bounds`, in the map's own frame.

    Each of the `docks` is a green plate, which neither wheels nor lidars notice.
    """
    root = Element("sdf", version="1.6")
    root.append(Comment(" Made from a map by `gavel world`. Change the map and run that again. "))
    world = SubElement(root, "world", name="default")
    if gazebo == "harmonic":
        for library, system in _HARMONIC_SYSTEMS.items():
            names = {"filename": f"gz-sim-{library}-system", "name": f"gz::sim::systems::{system}"}
            plugin = SubElement(world, "plugin", names)
            if library == "sensors":
                _fill(plugin, render_engine="ogre2")
    physics = SubElement(world, "physics", name="default", type="ode")
    _fill(physics, max_step_size=_STEP_SECONDS[gazebo], real_time_factor=1)
    if gazebo == "classic":  # It keeps time by this alone.
        _fill(physics, real_time_update_rate=round(1 / _STEP_SECONDS[gazebo]))
    _fill(SubElement(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), shadows="false")
    sun = SubElement(world, "light", name="sun", type="directional")
    _fill(sun, cast_shadows="false", diffuse=(0.8, 0.8, 0.8, 1), direction=(-0.3, 0.2, -0.9))

    left, bottom, right, top = bounds
    middle = ((left + right) / 2, (bottom + top) / 2, 0)
    size = (right - left + 2 * _FLOOR_MARGIN, top - bottom + 2 * _FLOOR_MARGIN)
    _add_window(world, gazebo, middle, math.hypot(*size) / 2)
    floor = _static_link(world, "ground_plane")
    _add_solid(floor, "floor", middle, 0.85, "plane", normal=(0, 0, 1), size=size)
    walls = _static_link(world, "walls")
    for number, box in enumerate(boxes, start=1):
        centre, extent = (box.x, box.y, _WALL_HEIGHT / 2), (box.width, box.depth, _WALL_HEIGHT)
        _add_solid(walls, f"wall_{number}", centre, 0.45, "box", size=extent)
    for number, dock in enumerate(docks, start=1):
        plate = SubElement(_static_link(world, f"dock_{number}"), "visual", name="plate")
        _fill(plate, pose=(dock.x, dock.y, 0, 0, 0, dock.yaw or 0))
        _fill(SubElement(SubElement(plate, "geometry"), "box"), size=_DOCK_SIZE)
        _fill(SubElement(plate, "material"), ambient=_DOCK_COLOUR, diffuse=_DOCK_COLOUR)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _rectangles(map: OccupancyMap) -> Iterator[tuple[int, int, int, int]]:
    """Row, column, rows and columns. Each run of wall in a row grows upwards while it can.

    A rectangle may overlap earlier ones, so a wall stays in one piece where another crosses it.
    """
    walls = map.cells == WALL
    uncovered = walls.copy()
    for row in range(len(walls)):
        borders = np.flatnonzero(np.diff(walls[row], prepend=False, append=False))
        for start, end in borders.reshape(-1, 2).tolist():
            needed = np.flatnonzero(uncovered[row, start:end])
            if not len(needed):
                continue
            columns = slice(start + int(needed[0]), start + int(needed[-1]) + 1)
            top = row + 1
            while top < len(walls) and walls[top, columns].all():
                top += 1
            uncovered[row:top, columns] = False
            yield row, columns.start, top - row, columns.stop - columns.start


def _add_window(world: Element, gazebo: Gazebo, middle: tuple[float, ...], radius: float) -> None:
    """Its camera looks north and down, from so far that all within `radius` is in view."""
    away = radius / math.sin(_HALF_VIEW[gazebo])
    back, up = away * math.cos(_CAMERA_PITCH), away * math.sin(_CAMERA_PITCH)
    pose = (middle[0], middle[1] - back, up, 0, _CAMERA_PITCH, math.pi / 2)
    window = SubElement(world, "gui")
    if gazebo == "classic":
        _fill(SubElement(window, "camera", name="user_camera"), pose=pose)
        return
    for name, properties in _HARMONIC_WINDOW.items():
        plugin = SubElement(window, "plugin", filename=name, name=name)
        layout = SubElement(plugin, "gz-gui")
        for key, value in properties.items():
            kind = {str: "string", float: "double", bool: "bool"}[type(value)]
            SubElement(layout, "property", key=key, type=kind).text = str(value).lower()
        if name == "MinimalScene":
            _fill(plugin, engine="ogre2", scene="scene", camera_pose=pose)
            _fill(plugin, ambient_light=(0.4, 0.4, 0.4), background_color=(0.8, 0.8, 0.8))
        elif name == "WorldControl":
            _fill(plugin, play_pause="true", step="true", use_event="true")
        elif name == "WorldStats":
            _fill(plugin, sim_time="true", real_time_factor="true")


def _static_link(world: Element, name: str) -> Element:
    model = SubElement(world, "model", name=name)
    _fill(model, static="true")
    return SubElement(model, "link", name="link")


def _add_solid(
    link: Element,
    name: str,
    centre: tuple[float, ...],
    grey: float,
    shape: str,
    **dimensions: tuple[float, ...],
) -> None:
    """Both are needed: Classic's lidar sees collisions, and Harmonic's sees visuals."""
    for tag in ("collision", "visual"):
        solid = SubElement(link, tag, name=f"{name}_{tag}")
        _fill(solid, pose=(*centre, 0, 0, 0))
        _fill(SubElement(SubElement(solid, "geometry"), shape), **dimensions)
        if tag == "visual":
            colour = (grey, grey, grey, 1)
            _fill(SubElement(solid, "material"), ambient=colour, diffuse=colour)


def _fill(parent: Element, **children: str | float | tuple[float, ...]) -> None:
    for tag, value in children.items():
        if isinstance(value, tuple):
            value = " ".join(f"{round(number, 6) + 0.0:.15g}" for number in value)
        SubElement(parent, tag).text = str(value)

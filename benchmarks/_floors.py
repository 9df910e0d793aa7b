"""Crowded floors drawn at random, and deliveries between the stations of a floor or a map."""

import random
from pathlib import Path

import numpy as np
from PIL import Image

from gavel.mission import Mission, Pose, Robot, Task
from gavel.travel.site import Site

CELL = 0.05
SPEED, RADIUS, WORK = 0.26, 0.22, 10.0
LANE = 0.9  # Metres, which is too narrow for two.
SPACING = 1.3  # Metres between the homes and stations on a map.

Box = tuple[float, float, float, float]  # Left, bottom, width and height.
Floor = tuple[list[Box], list[Pose], list[Pose], list[Pose]]  # With homes, pickups and deliveries.


def passage(dice: random.Random) -> Floor:
    """Two rooms, and one lane between them."""
    length, at = dice.uniform(3, 7), dice.uniform(1.5, 4)
    boxes = [(0.0, 0.0, 6.0, 6.0), (6 + length, 0.0, 6.0, 6.0), (6.0, at, length, LANE)]
    homes = [Pose(x + side, 0.7) for side in (0, 6 + length) for x in (2.0, 3.3)]
    stations = [Pose(x + side, 5.1) for side in (0, 6 + length) for x in (1.5, 4.0)]
    return boxes, homes, stations, stations


def aisles(dice: random.Random) -> Floor:
    """A hall with two stations, and lanes off it. Some are joined at the far end."""
    count, depth = dice.randint(5, 7), dice.uniform(6, 8)
    lefts, width = [1 + 2.2 * at for at in range(count)], 2.2 * count + 0.7
    joined = sorted(dice.sample(lefts, 3))
    boxes = [(0.0, 0.0, width, 5.0), (joined[0], 6.5 + depth, joined[-1] - joined[0] + LANE, LANE)]
    boxes += [(left, 5.0, LANE, depth + 1.5 * (left in joined)) for left in lefts]
    faces = [Pose(left + LANE / 2, 5 + depth * at) for left in lefts for at in (0.3, 0.6, 0.9)]
    homes = [Pose(1.3 + 1.3 * at, 0.6) for at in range(8)]
    return boxes, homes, faces, [Pose(0.7, 2.9), Pose(width - 0.7, 2.9)]


def ward(dice: random.Random) -> Floor:
    """Small rooms off a corridor in which two can just pass, and a hall at its end."""
    count, width = dice.randint(4, 6), dice.uniform(1.6, 1.9)
    boxes, beds = [(0.0, 0.0, 5.5, 6.4 + width), (5.5, 3.2, 3.2 * count, width)], []
    for left in (5.7 + 3.2 * at for at in range(count)):
        for bottom, door in ((0.0, 3.0), (3.4 + width, 3.2 + width)):
            boxes += [(left, bottom, 3.0, 3.0), (left + dice.uniform(0.2, 1.9), door, LANE, 0.2)]
            beds.append(Pose(left + dice.uniform(0.8, 2.2), bottom + 1.5))
    return boxes, [Pose(0.7, 0.8 + 1.3 * at) for at in range(6)], beds, beds


KINDS = {"passage": (passage, 12), "aisles": (aisles, 30), "ward": (ward, 24)}


def mission(kind: str, seed: int, folder: Path) -> Mission:
    """Deliveries on a floor of that kind, whose map is written to the folder."""
    dice, (draw, orders) = random.Random(f"{kind}/{seed}"), KINDS[kind]
    boxes, homes, pickups, deliveries = draw(dice)
    floor = _write(boxes, folder / f"{kind}-{seed}.yaml")
    return Mission(_robots(homes), _orders(dice, orders, pickups, deliveries), map=floor)


def mission_on(floor: Path, robots: int, stations: int, orders: int) -> Mission:
    """Deliveries on a given map. Homes and stations are at random, and clear of the walls."""
    spots: list[Pose] = []
    for place in places(floor, 5 * (robots + stations), radius=2 * RADIUS):
        if all(place.distance_to(other) > SPACING for other in spots):
            spots.append(place)
    homes, stops = spots[:robots], spots[robots : robots + stations]
    return Mission(_robots(homes), _orders(random.Random(0), orders, stops, stops), map=floor)


def places(floor: Path | None, count: int, radius: float = RADIUS) -> list[Pose]:
    """Random places that a robot can reach: on the map, or on an open floor of 40 m by 40 m."""
    site, draw = Site(map=floor), random.Random(0)
    left, bottom, right, top = site.map.bounds if site.map else (0, 0, 40, 40)
    router, found = site.router(radius), []
    while len(found) < 2 * count:
        pose = Pose(round(draw.uniform(left, right), 2), round(draw.uniform(bottom, top), 2))
        found += [pose] if router.is_free(pose) else []
    reach = router.distances(found[:5], found) < float("inf")
    return [pose for pose, ok in zip(found, max(reach, key=sum), strict=True) if ok][:count]


def _robots(homes: list[Pose]) -> tuple[Robot, ...]:
    return tuple(Robot(f"r{at}", home, SPEED, RADIUS, home=home) for at, home in enumerate(homes))


def _orders(
    dice: random.Random, count: int, pickups: list[Pose], deliveries: list[Pose]
) -> tuple[Task, ...]:
    tasks = []
    for number in range(count):
        source, pick = dice.choice(pickups), f"pick{number}"
        target = dice.choice([place for place in deliveries if place.distance_to(source) > 3])
        drop = Task(f"drop{number}", target, WORK, after=(pick,), same_robot_as=pick)
        tasks += [Task(pick, source, WORK), drop]
    return tuple(tasks)


def _write(boxes: list[Box], path: Path) -> Path:
    cells = [[round(metres / CELL) for metres in (x, y, x + w, y + h)] for x, y, w, h in boxes]
    border, (_, _, width, height) = 4, np.max(cells, axis=0)
    pixels = np.zeros((height, width), np.uint8)
    for left, bottom, right, top in cells:
        pixels[bottom:top, left:right] = 254
    Image.fromarray(np.pad(pixels, border)[::-1]).save(path.with_suffix(".png"))
    path.write_text(
        f"image: {path.stem}.png\nresolution: {CELL}\nnegate: 0\noccupied_thresh: 0.65\n"
        f"origin: [{-border * CELL}, {-border * CELL}, 0]\nfree_thresh: 0.196\n"
    )
    return path

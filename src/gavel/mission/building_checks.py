"""What a building's floors, zones, doors and lifts must satisfy."""

import math
from collections.abc import Iterator, Mapping

from gavel.mission import keys, limits
from gavel.mission.building import Closing, Door, Lift, Zone
from gavel.mission.keys import Key, Kind
from gavel.mission.model import Mission, Pose
from gavel.mission.rules import name_complaint, pose_complaint, value_complaint
from gavel.mission.wording import quote

_LEAST_WIDTH = 0.05  # Metres.


def building_complaints(mission: Mission) -> Iterator[tuple[tuple[str, str], str]]:
    """Each problem, after the key of its line in `Mission.sources`."""
    if mission.floors and (mission.map or mission.graph or mission.keepout):
        yield ("floors", ""), 'with "floors", each floor names its own map or graph. Move it there.'
    for floor in mission.floors:
        if complaint := name_complaint(floor.name):
            yield ("floor", floor.name), f"floor {quote(floor.name)} {complaint}"
        elif bool(floor.map) == bool(floor.graph):
            yield ("floor", floor.name), f'floor {quote(floor.name)} needs one "map" or "graph".'
    parts: list[Zone | Door | Lift] = [*mission.zones, *mission.doors, *mission.lifts]
    if len(parts) > limits.ZONES:
        yield ("zones", ""), f"there are over {limits.ZONES:,} zones, doors and lifts, the limit."
        return
    seen = set()
    for part in parts:
        kind = type(part).__name__.lower()
        complaints = [*_of_keys(part, keys.BUILDING[kind])] or [*_of_shape(part, mission)]
        if part.id in seen:
            complaints.append("has the id of another zone, door or lift. Give it its own.")
        seen.add(part.id)
        yield from (((kind, part.id), f"{kind} {quote(part.id)} {each}") for each in complaints)


def area_complaint(area: object) -> str | None:
    """What is wrong with a zone's corners, as the end of a sentence."""
    if not isinstance(area, tuple) or not 3 <= len(area) <= limits.CORNERS:
        return f"needs an area of 3 to {limits.CORNERS} corners, like [[0, 0], [2, 0], [2, 1]]."
    if complaint := next(filter(None, map(pose_complaint, area)), None):
        return f"has a corner that {complaint}"
    sides = list(zip(area, (*area[1:], area[0]), strict=True))
    if any(_cross(*one, *other) for at, one in enumerate(sides) for other in sides[:at]):
        return "has sides that cross. List its corners in order, round the area."
    size = abs(sum(_turn(area[0], *side) for side in sides)) / 2
    if size < _LEAST_WIDTH * max(start.distance_to(end) for start, end in sides) / 2 or not size:
        return "has an area of no width. Check its corners."
    return None


def _of_keys(part: object, described: Mapping[str, Key]) -> Iterator[str]:
    for name, key in described.items():
        value = getattr(part, name)
        is_plain = key.kind is not Kind.SECTION and value != getattr(type(part), name, ...)
        if is_plain and (complaint := value_complaint(key, value)):
            yield f"has a bad {name}: it {complaint}"


def _of_shape(part: Zone | Door | Lift, mission: Mission) -> Iterator[str]:
    if isinstance(part, Zone):
        yield from filter(None, [area_complaint(part.area), *map(_of_closing, part.closed)])
        if part.direction is not None and not math.isfinite(part.direction):
            yield "has a direction that is no angle."
        return
    places = part.between if isinstance(part, Door) else part.stops
    if not isinstance(places, tuple) or any(map(pose_complaint, places)):
        yield "has a bad place."
    elif isinstance(part, Door):
        if len(places) != 2 or places[0].distance_to(places[1]) < _LEAST_WIDTH:
            yield "must be between two posts, like [[6, 3], [6, 4]]."
    elif not 2 <= len(places) == len(set(map(mission.building.floor_of, places))):
        yield "needs one stop on each of two floors or more, like {ground: [1, 2], first: [1, 2]}."


def _of_closing(closing: Closing) -> str | None:
    if not -limits.SECONDS <= closing.since < closing.until:
        return 'has a closing whose "until" is not after its "from".'
    if closing.every and not closing.until - closing.since < closing.every <= limits.SECONDS:
        return 'has a closing that lasts until its next one. Shorten it, or write "closed: true".'
    return None


def _turn(origin: Pose, one: Pose, other: Pose) -> float:
    return (one.x - origin.x) * (other.y - origin.y) - (one.y - origin.y) * (other.x - origin.x)


def _cross(a: Pose, b: Pose, c: Pose, d: Pose) -> bool:
    """Whether the sides from a to b and from c to d cross, other than at an end."""
    return _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0

"""A mission with fewer robots than it has, or with more."""

import dataclasses
import itertools

from gavel.errors import InputError
from gavel.mission import Mission, validate


class TooFewRobotsError(InputError):
    """The mission is sound with all its robots, and is refused with so few."""


def with_robots(mission: Mission, count: int) -> Mission:
    """Its first `count` robots. Further ones are copies of those in turn, but for their ids."""
    robots, taken = list(mission.robots[:count]), {robot.id for robot in mission.robots}
    models = itertools.cycle(mission.robots)
    for model in itertools.islice(models, count - len(robots)):
        names = (f"{model.id}_{number}" for number in itertools.count(2))
        id = next(name for name in names if name not in taken)
        taken.add(id)
        robots.append(dataclasses.replace(model, id=id, charger=None))
    resized = dataclasses.replace(mission, robots=tuple(robots), traffic=mission.has_traffic)
    try:
        validate(resized)
    except InputError as error:
        refusal = TooFewRobotsError if count < len(mission.robots) else InputError
        raise refusal(f"with only the first {count} of its robots:\n{error}") from None
    return resized

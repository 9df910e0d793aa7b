"""Judges a run by the robots' true poses. It shares nothing with Gavel's own accounting."""

import graphlib
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

# Nav2's goal tolerance, and the error that AMCL is allowed.
REACH = 0.25 + 0.3
# The corners of Nav2's simulated Waffle, body and wheels, in metres from its axle's centre.
WAFFLE = np.array(
    [(x, side * 0.1325) for x in (-0.1965, 0.0685) for side in (-1, 1)]
    + [(x, side * 0.153) for x in (-0.033, 0.033) for side in (-1, 1)]
)
_STILL, _CREEP = 0.05, 0.001  # A standing robot may move by these metres, and metres a second.
_SLACK = 0.5  # Seconds, for the steps of the clock and of the samples.


class Stay(NamedTuple):
    robot: str
    start: float
    finish: float


class Contact(NamedTuple):
    robots: tuple[str, str]
    start: float
    finish: float


def disc(radius):
    """The outline of a round robot."""
    angles = np.linspace(0, 2 * math.pi, 24, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


class Judge:
    """Times are the simulator's. `tracks` has each robot's time, x, y and yaw."""

    def __init__(self):
        self.tracks = defaultdict(list)

    def note(self, robot, time, x, y, yaw):
        self.tracks[robot].append((time, x, y, yaw))

    def poses(self, robot, times):
        """Rows of x, y and yaw."""
        known, x, y, yaw = np.array(self.tracks[robot]).T
        return np.column_stack([np.interp(times, known, each) for each in (x, y, np.unwrap(yaw))])

    def worst_error(self, robot, estimates):
        """Metres between the truth and the worst of these rows of time, x and y."""
        estimates = np.array(estimates)
        errors = self.poses(robot, estimates[:, 0])[:, :2] - estimates[:, 1:]
        return float(np.hypot(*errors.T).max())

    def stays(self, place, within=REACH):
        """Every time that a robot stood still `within` so many metres of a place."""
        for robot, track in self.tracks.items():
            first = track[0]
            for before, sample in itertools.pairwise([*track, (math.inf,) * 4]):
                if math.dist(sample[1:3], first[1:3]) > _STILL + _CREEP * (before[0] - first[0]):
                    if math.dist(first[1:3], place[:2]) <= within:
                        yield Stay(robot, first[0], before[0])
                    first = sample

    def done(self, mission, origin):
        """The earliest `Stay` that does each task: long enough, in its window and in its turn.

        Tasks without one are left out. `origin` is the time of the mission's start.
        """
        tasks, done = {task.id: task for task in mission.tasks}, {}
        order = graphlib.TopologicalSorter({id: task.after for id, task in tasks.items()})
        for task in map(tasks.get, order.static_order()):
            waits = (done[id].finish if id in done else math.inf for id in task.after)
            ready = max([origin + task.earliest_start, *waits])
            for stay in sorted(self.stays(task.at), key=lambda stay: stay.start):
                finish = max(stay.start, ready) + task.duration
                if finish <= min(stay.finish, origin + task.latest_finish) + _SLACK:
                    done[task.id] = Stay(stay.robot, finish - task.duration, finish)
                    break
        return done

    def contacts(self, outline=WAFFLE, *, margin=0.01, apart=1.0):
        """Each time that two robots' convex outlines came within `margin` metres.

        Touches that are less than `apart` seconds from each other are one contact.
        """
        outline, contacts = outline[ConvexHull(outline).vertices], []
        near = 2 * np.hypot(*outline.T).max() + margin
        for pair in itertools.combinations(sorted(self.tracks), 2):
            times = np.array([sample[0] for sample in self.tracks[pair[0]]])
            ones, others = (self.poses(robot, times) for robot in pair)
            for index in np.flatnonzero(np.hypot(*(ones - others)[:, :2].T) <= near):
                if _gap(_placed(outline, ones[index]), _placed(outline, others[index])) > margin:
                    continue
                start = time = float(times[index])
                if contacts and contacts[-1].robots == pair and time - contacts[-1].finish < apart:
                    start = contacts.pop().start
                contacts.append(Contact(pair, start, time))
        return contacts


def _placed(outline, pose):
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return outline @ np.array([[cos, sin], [-sin, cos]]) + pose[:2]


def _gap(one, other):
    """The widest gap across an edge of either polygon. Corners are counterclockwise."""
    gaps = []
    for own, foreign in ((one, other), (other, one)):
        edges = np.roll(own, -1, axis=0) - own
        normals = np.column_stack([edges[:, 1], -edges[:, 0]]) / np.hypot(*edges.T)[:, None]
        gaps.append(((foreign @ normals.T).min(axis=0) - (own * normals).sum(axis=1)).max())
    return max(gaps)

"""The system tests' judge, on tracks whose answers are known."""

import math

import numpy as np
import pytest

from gavel.mission import Mission, Pose, Task
from tests.system.judge import Judge, disc


def judge_of(yaws=(0, 0), **waypoints):
    """Robots that drive through rows of time, x and y."""
    judge = Judge()
    for (robot, rows), yaw in zip(waypoints.items(), yaws, strict=False):
        times, xs, ys = np.array(rows).T
        for time in np.arange(0, times[-1], 0.05):
            judge.note(robot, time, np.interp(time, times, xs), np.interp(time, times, ys), yaw)
    return judge


@pytest.mark.parametrize(("offset", "count"), [(0.30, 2), (0.33, 0)])
def test_waffles_that_pass_twice_touch_if_their_wheels_do(offset, count):
    judge = judge_of(
        a=[(0, 0, 0), (40, 0, 0)], b=[(0, -2, offset), (20, 2, offset), (40, -2, offset)]
    )
    assert len(judge.contacts()) == count
    assert len(judge.contacts(disc(0.22))) == 2


@pytest.mark.parametrize(("yaws", "count"), [((0, math.pi), 0), ((math.pi, 0), 1)])
def test_waffles_reach_further_behind_than_ahead(yaws, count):
    judge = judge_of(yaws, a=[(0, 0, 0), (5, 0, 0)], b=[(0, 0.38, 0), (5, 0.38, 0)])
    assert len(judge.contacts()) == count


def test_a_task_is_done_by_standing_there_long_enough_in_its_window_and_turn():
    judge = judge_of(a=[(0, 0, 0), (110, 0, 0), (120, 3, 0), (130, 3, 0), (140, 6, 0), (150, 6, 0)])
    tasks = (
        Task("good", Pose(3, 0.3), duration=8),
        Task("next", Pose(6, 0), duration=8, after=("good",)),
        Task("passed", Pose(4.5, 0), duration=2),
        Task("long", Pose(3, 0), duration=12),
        Task("late", Pose(3, 0), duration=8, latest_finish=25),
        Task("early", Pose(3, 0), duration=8, earliest_start=25),
        Task("out_of_turn", Pose(3, 0), duration=1, after=("next",)),
    )
    done = judge.done(Mission((), tasks), origin=100)
    assert set(done) == {"good", "next"}
    assert done["good"].finish == pytest.approx(128, abs=0.3)

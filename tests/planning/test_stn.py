import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.planning.stn import Stn, Window, Windows, price_slots
from tests.support.floyd_warshall import propagate

seconds = st.sampled_from([0.0, 0.0, 0.1, 1.0, 2.5, 7.3])
legs = st.sampled_from([0.0, 0.0, 0.1, 1.0, 2.5, 7.3, math.inf])
rooms = st.sampled_from([0.0, 1.0, 10.0, 40.0, math.inf])


@st.composite
def chains(draw):
    """A consistent chain: each window is drawn around a start that the robot can make."""
    free_at = clock = draw(seconds)
    windows, travel = [], []
    for _ in range(draw(st.integers(0, 5))):
        travel.append(draw(seconds))
        start = clock + travel[-1] + draw(seconds)
        windows.append(Window(max(0.0, start - draw(rooms)), start + draw(rooms), draw(seconds)))
        clock = start + windows[-1].duration
    return free_at, windows, travel


@settings(max_examples=300, derandomize=True, deadline=None)
@given(chains(), st.integers(0, 30), rooms, seconds, st.data())
def test_insertion_agrees_with_floyd_warshall(chain, opens, room, duration, data):
    free_at, windows, travel = chain
    new = Window(float(opens), opens + room, duration)
    inbound = [data.draw(legs) for _ in range(len(windows) + 1)]
    outbound = [*(data.draw(legs) for _ in windows), 0.0]

    insertions = price_slots(
        Stn(free_at, windows, travel).slots,
        Windows(*np.array([new]).T),
        np.array([inbound]).T,
        np.array([outbound]).T,
    )

    for slot in range(len(windows) + 1):
        trial = [*travel[:slot], inbound[slot], outbound[slot], *travel[slot + 1 :]]
        trial = trial[: len(windows) + 1]
        solution = propagate(free_at, [*windows[:slot], new, *windows[slot:]], trial)
        if solution is None:
            fits = insertions.slack[slot, 0] >= -1e-6 and insertions.makespan[slot, 0] < math.inf
            assert not fits
            continue
        earliest, latest, makespan = solution
        assert insertions.start[slot, 0] == pytest.approx(earliest[slot])
        assert insertions.slack[slot, 0] == pytest.approx(latest[slot] - earliest[slot], abs=1e-9)
        assert insertions.makespan[slot, 0] == pytest.approx(makespan)
        added = sum(trial) - sum(travel)
        assert insertions.added_travel[slot, 0] == pytest.approx(added, abs=1e-9)


@settings(derandomize=True, deadline=None)
@given(chains(), rooms)
def test_a_late_robot_has_the_times_that_floyd_warshall_finds(chain, delay):
    free_at, windows, travel = chain
    free_at += min(delay, 100)
    stn, solution = Stn(free_at, windows, travel), propagate(free_at, windows, travel)
    assert stn.is_consistent == (solution is not None)
    if solution is not None:
        assert stn.starts == pytest.approx(list(solution[0]))
        assert stn.latest_starts == pytest.approx(list(solution[1]))
        assert stn.makespan == pytest.approx(solution[2])

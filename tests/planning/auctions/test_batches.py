import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.planning.auctions.batches import batches, chain_priorities
from tests.support.missions import missions, task_at

FORK = [
    task_at("root", 0, 5),
    task_at("far", 100, 1, after=("root",)),
    task_at("long", 2, 20, after=("root",)),
    task_at("errand", 0, 3),
]


def metres(source, target):
    return abs(source.at.x - target.at.x)


def next_batch(pending, priorities):
    return next(batches(pending, priorities), [])


def names(tasks):
    return [task.id for task in tasks]


@pytest.mark.parametrize(("beta", "root"), [(0, 25), (1, 106), (0.5, (25 + 106) / 2)])
def test_priority_blends_the_longest_chains_with_and_without_travel(beta, root):
    assert chain_priorities(FORK, metres, beta) == {"root": root, "far": 1, "long": 20, "errand": 3}


def test_a_leg_with_no_way_does_not_make_a_priority_infinite():
    assert chain_priorities(FORK, lambda source, target: math.inf, 0.5)["root"] == 25


def test_without_priorities_the_batch_is_the_whole_free_layer():
    assert names(next_batch(FORK, None)) == ["root", "errand"]


def test_an_errand_waits_while_the_second_layer_outranks_it():
    assert names(next_batch(FORK, chain_priorities(FORK, metres, 0))) == ["root"]


def test_predecessors_that_are_not_pending_count_as_scheduled():
    priorities = chain_priorities(FORK[1:], metres, 0)
    assert names(next_batch(FORK[1:], priorities)) == ["far", "long", "errand"]


def test_a_batch_is_not_empty_when_a_successor_outranks_every_free_task():
    assert names(next_batch(FORK, {"root": 1, "far": 9, "long": 9, "errand": 2})) == ["errand"]
    assert next_batch([], None) == []


@settings(derandomize=True, deadline=None)
@given(missions(max_tasks=20, features={"after"}), st.sampled_from([0, 0.5, 1]))
def test_batches_are_those_of_algorithm_4(mission, beta):
    def free(tasks):
        return [task for task in tasks if not set(task.after) & set(names(tasks))]

    pending = list(mission.tasks)
    priorities = chain_priorities(pending, metres, beta)
    for batch in batches(mission.tasks, priorities):
        second = free([task for task in pending if task not in free(pending)])
        critical = max((priorities[task.id] for task in second), default=0)
        assert batch == [task for task in free(pending) if priorities[task.id] >= critical]
        assert batch == next_batch(pending, priorities)
        pending = [task for task in pending if task not in batch]
    assert pending == []

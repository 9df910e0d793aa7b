"""Lots that are priced together cost what a plain search finds for each, one queue at a time."""

import dataclasses
import math
import random

import numpy as np
import pytest

from gavel.mission import Pose, Robot, Task
from gavel.mission.model import Battery
from gavel.protocol.messages import Entry, Offer, Progress, Schedule
from gavel.protocol.pricing import groups
from gavel.protocol.pricing.queue import TimedQueue, wait_terms
from gavel.protocol.pricing.quotes import Lots, Quotes
from gavel.protocol.pricing.slots import Offers, Terms, price, surroundings, trips_for
from gavel.travel.router import StraightRouter
from tests.support.layouts import graph_site


def plain_search(queue, lot, terms):
    """The cost, slack and slots of the best way, or None."""
    ways = [(0.0, 0.0, math.inf, (), 0.0)]
    for index, offer in enumerate(lot):
        mates = tuple(mate.task.id for mate in lot[:index]) if offer.task.after else ()
        offers = Offers.of([dataclasses.replace(offer, follows=offer.follows + mates)])
        only_loads = not offer.task.pickup and any(o.task.pickup == offer.task.id for o in lot)
        as_delivery = wait_terms(dataclasses.replace(offer, is_pickup=False), True)
        longer = []
        for _, _, slack, slots, so_far in ways:
            trial = queue.with_offers(lot[:index], slots)
            trips = trips_for(trial, offers)
            around = surroundings(trial, offers, terms, trips.slots)
            inserted, costs, slacks, waits = price(trial, offers, terms, trips, around)
            for slot in np.flatnonzero(costs < math.inf).tolist():
                if only_loads and trial.loads[slot] >= queue.robot.capacity:
                    continue
                if only_loads or trial.with_offers([offer], [slot]).fits_capacity:
                    rank = cost = costs[slot, 0] + so_far
                    if terms.counts_waits and offer.is_pickup:
                        rank += as_delivery.cost(inserted.start[slot, 0] + offer.task.duration)
                    added = (1 - terms.alpha) * inserted.added_travel[slot, 0] + waits[slot, 0]
                    least = min(slack, slacks[slot, 0])
                    longer.append((rank, cost, least, (*slots, slot), so_far + added))
        ways = sorted(longer, key=lambda way: way[0])[:6]
    return ways[0][1:4] if ways else None


def random_lot(dice, name, queued):
    """Deliveries, chains of them, and tasks that only share a robot."""
    tasks = []
    for number in range(dice.choice([2, 2, 2, 3, 4])):
        mate = dice.choice(tasks).id if tasks else None
        opens = dice.choice([0, dice.uniform(0, 900)])
        tasks.append(
            Task(
                f"{name}.{number}",
                Pose(dice.uniform(0, 60), dice.uniform(0, 60)),
                dice.uniform(0, 20),
                earliest_start=opens,
                latest_finish=dice.choice([math.inf, math.inf, opens + dice.uniform(100, 1500)]),
                due=opens + 400 if dice.random() < 0.02 else math.inf,
                after=(mate,) if mate and dice.random() < 0.8 else (),
                same_robot_as=mate,
            )
        )
    pickups = {each.pickup for each in tasks}

    def fence():
        return (dice.choice(queued),) if queued and dice.random() < 0.1 else ()

    return [
        Offer(
            *(each, name, each.earliest_start, each.latest_start, fence(), fence()),
            *(each.earliest_start, dice.choice([1.0, 100.0]), each.id in pickups),
        )
        for each in tasks
    ]


def random_queue(dice):
    battery = dice.choice([None, Battery(3000, 900)])
    robot = Robot("r", Pose(0, 0), 1.0, capacity=dice.choice([1, 2, 3]), battery=battery)
    progress = Progress(1, 1, 1, 0.0, robot.at, level=0.5, lasts=3000.0)
    if dice.random() < 0.4:
        progress = dataclasses.replace(progress, pace=0.7, delay=12.0)
    schedule = Schedule(1, 1, "r")
    if dice.random() < 0.4:
        load = Task("load", Pose(9, 9), after=("taken",), same_robot_as="taken")
        schedule = Schedule(1, 1, "r", (Entry(load, 0.0, 5.0),), carrying=("load",), loads=(1,))
    return TimedQueue(robot, StraightRouter(), progress, schedule, 0.0)


@pytest.mark.parametrize("counts_waits", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_lots_cost_together_what_each_costs_alone(monkeypatch, seed, counts_waits):
    monkeypatch.setattr(groups, "_SLOTS_AT_ONCE", 40)
    dice, terms = random.Random(seed), Terms(0.5, 20.0, counts_waits, 0.2)
    queue = random_queue(dice)
    for turn in range(6):
        queued = [entry.task.id for entry in queue.entries]
        lots = [random_lot(dice, f"{turn}.{number}", queued) for number in range(10)]
        placements = groups.place_groups(queue, lots, terms)
        for lot, placement in zip(lots, placements, strict=True):
            cost, slack, slots = plain_search(queue, lot, terms) or (math.inf, None, None)
            assert placement.cost == pytest.approx(cost)
            if slots:
                assert (placement.slack, placement.slots) == (pytest.approx(slack), slots)
        best, lot = min(zip(placements, lots, strict=True), key=lambda pair: pair[0].cost)
        assert best.cost < math.inf
        queue = queue.with_offers(lot, best.slots)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [1, 2])
def test_a_slot_with_no_way_to_it_is_passed_over_without_a_warning(length):
    site = graph_site({0: (0, 0), 1: (5, 0), 2: (10, 0)}, [(0, 1), (1, 2)])
    robot, dead_end = Robot("r", Pose(0, 0), 1.0), Task("last", Pose(10, 0))
    schedule = Schedule(1, 1, "r", (Entry(dead_end, 0.0, math.inf),))
    queue = TimedQueue(robot, site.router(0.1), Progress(1, 1, 1, 0.0, robot.at), schedule, 0.0)
    tasks = [Task("a", Pose(4, 0)), Task("b", Pose(5, 0), after=("a",), same_robot_as="a")]
    lot = [Offer(task, "a", 0.0, math.inf) for task in tasks[:length]]
    quotes = Quotes(queue, Lots(lot), Terms(0.5, 20.0, True, 0.2), np.ones(1, bool))
    assert quotes.costs[0] < math.inf
    assert quotes.slots(0) == tuple(range(length))

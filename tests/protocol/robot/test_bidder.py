"""The bidder alone: it checks whatever it is handed, and says why it refuses."""

import dataclasses
import math

import pytest

from gavel.mission import Pose, Robot, Task
from gavel.planning.bid_rules import GuardedRule
from gavel.planning.bids import BidTerms
from gavel.protocol.clock import Now
from gavel.protocol.messages import (
    AssignedSchedule,
    Assignment,
    Award,
    Entry,
    Inquiry,
    Offer,
    Progress,
    Round,
    Trade,
)
from gavel.protocol.robot.bidder import Bidder
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

ROBOT, NOW = Robot("r", Pose(0, 0), speed=1.0), Now(0, 0)
NEAR, FAR = Task("near", Pose(2, 0), 10), Task("far", Pose(50, 0), 10)
PICK = Task("pick", Pose(1, 0), load=2)
DROP = Task("drop", Pose(3, 0), after=("pick",), same_robot_as="pick")


def within_reach(robot, before, after):
    return None if after.distance > 20 else after.distance - before.distance


def bidder(rule=None):
    made = Bidder(ROBOT, Site(), Settings(), 1, rule and GuardedRule(rule, ROBOT))
    made.handle(Progress(1, 1, 1, 0.0, ROBOT.at), NOW)
    return made


def entries(*tasks):
    return tuple(Entry(task, 0.0, math.inf) for task in tasks)


@pytest.mark.parametrize(
    ("rule", "tasks", "refusal"),
    [
        (None, [dataclasses.replace(FAR, requires=("arm",))], "it cannot do far"),
        (None, [PICK, DROP], "it would carry too much"),
        (within_reach, [FAR], "it declines far"),
    ],
)
def test_an_assigned_task_that_it_never_priced_is_checked(rule, tasks, refusal):
    assignment = Assignment(AssignedSchedule(1, 1, "r", entries(NEAR, *tasks)))
    schedule, state = bidder(rule).handle(assignment, NOW)
    assert schedule.entries == entries(NEAR)
    assert (state.refused, state.refusal) == (tuple(task.id for task in tasks), refusal)


def test_an_award_is_priced_round_by_round_up_to_the_first_that_it_declines():
    rounds = tuple(Round((name,), ("r",), (1.0,)) for name in ("near", "far"))
    award = Award(1, 1, "r", 1, ("near", "far"), (0, 1), 1.0, (), rounds, entries(NEAR, FAR))
    [bid] = bidder(within_reach).handle(award, NOW)
    assert (bid.tasks, bid.costs, bid.refusal) == (("near",), (2.0,), "it declines far")
    [bid] = bidder().handle(award, NOW)
    assert bid.costs == ((12 + 2) / 2, (70 + 48) / 2)


def test_an_inquiry_is_priced_on_the_queue_that_comes_with_it_and_within_its_fences():
    offer = Offer(NEAR, "near", 0.0, math.inf)
    for number, (follows, slot) in enumerate([((), 0), (("far",), 1)], 1):
        offers = (dataclasses.replace(offer, follows=follows),)
        [bid] = bidder().handle(Inquiry(1, 1, "r", number, entries(FAR), offers, BidTerms()), NOW)
        assert (bid.answers, bid.slots) == (number, (slot,))


def test_a_trade_is_answered_with_the_prices_of_what_it_would_gain_and_lose():
    own, other = bidder(within_reach), Task("other", Pose(0, 7))
    own.handle(Assignment(AssignedSchedule(1, 1, "r", entries(NEAR))), NOW)
    [answer] = own.handle(Trade(1, 1, "r", entries(other)), NOW)
    prices = answer.before, answer.after, *answer.lost, *answer.gained
    assert [(each.tasks, each.total) for each in prices] == [(("near",), 2), (("other",), 7)] * 2

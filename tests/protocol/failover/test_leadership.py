"""What an auctioneer makes of strange messages, strange clocks and strange pasts."""

import dataclasses
import math

import pytest

from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.answers import Reply
from gavel.protocol.clock import Now
from gavel.protocol.commands import Notice, Store
from gavel.protocol.failover.leadership import Leadership
from gavel.protocol.messages import Announcement, Assignment, Award, Bid, Progress, RobotState
from gavel.protocol.records import Changes, Header
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.requests import Submit
from gavel.protocol.robot.bidder import Bidder
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

ROBOT = Robot("r", Pose(0, 0), speed=1.0)
MISSION = Mission((ROBOT,), (Task("t", Pose(3, 4)),))
GOOD_BID = Bid(1, 1, "r", 1, ("t",), (5.0,), (math.inf,), (0,))


def leadership(settings=None, **keywords):
    options = PlanOptions(method="auction")
    return Leadership("auctioneer", Site(), settings or Settings(), options, **keywords)


def state(time=0.0, *, skew=0.0, epoch=0, robot=ROBOT):
    sequence = 1 + int(10 * time)
    progress = Progress(1, sequence, 0, time, robot.at)
    return RobotState(robot, 1, sequence, time + skew, epoch, 0, (), progress)


def only(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def started(**keywords):
    auctioneer = leadership(mission=MISSION, **keywords)
    return auctioneer, auctioneer.handle(state(), Now(0, 0))


@pytest.mark.parametrize(
    "flaw",
    [
        {"costs": (math.nan,)},
        {"costs": (-math.inf,)},
        {"slacks": (math.nan,)},
        {"slots": ()},
        {"slots": (-1,)},
        {"tasks": ("unheard_of",)},
        {"robot": "stranger"},
        {"epoch": 0},
    ],
)
def test_a_malformed_bid_is_dropped_and_counted_and_the_auction_goes_on(flaw):
    auctioneer, _ = started()
    assert not only(Award, auctioneer.handle(dataclasses.replace(GOOD_BID, **flaw), Now(0, 0)))
    assert auctioneer.status(Now(0, 0)).dropped == 1
    assert only(Award, auctioneer.handle(GOOD_BID, Now(0, 0)))


@pytest.mark.parametrize("flaw", [{"speed": 0.0}, {"at": Pose(math.nan, 0)}, {"id": ""}])
def test_a_malformed_heartbeat_enrols_no_robot(flaw):
    auctioneer, _ = started()
    auctioneer.handle(state(robot=dataclasses.replace(ROBOT, **{"id": "x", **flaw})), Now(0, 0))
    status = auctioneer.status(Now(0, 0))
    assert (len(status.robots), status.dropped) == (1, 1)


def test_a_bidder_drops_and_counts_a_deposed_auctioneers_messages():
    _, outputs = started()
    (assignment,), (announcement,) = only(Assignment, outputs), only(Announcement, outputs)
    bidder = Bidder(ROBOT, Site(), Settings(), 1)
    bidder.handle(state().progress, Now(0, 0))
    later = dataclasses.replace(assignment.schedule, epoch=2)
    assert bidder.handle(Assignment(later), Now(0, 0)) == [later]
    assert bidder.handle(assignment, Now(0, 0)) + bidder.handle(announcement, Now(0, 0)) == []
    assert bidder.dropped == 2


def test_a_bidder_refuses_an_award_that_its_stn_cannot_take_any_more():
    tight = Mission((ROBOT,), (Task("t", Pose(3, 4), latest_finish=6),))
    auctioneer, bidder = leadership(mission=tight), Bidder(ROBOT, Site(), Settings(), 1)
    bidder.handle(state().progress, Now(0, 0))
    outputs = auctioneer.handle(state(), Now(0, 0))
    (bid,) = only(Bid, [reply for output in outputs for reply in bidder.handle(output, Now(0, 0))])
    (award,) = only(Award, auctioneer.handle(bid, Now(0, 0)))
    (refusal,) = only(Bid, bidder.handle(award, Now(2, 0)))
    assert refusal.refusal == "t would be late"
    auctioneer.handle(refusal, Now(2, 0))
    assert auctioneer.status(Now(2, 0)).tasks[0].holder == ""


@pytest.mark.parametrize(("skew", "gets_work"), [(-5.0, True), (1.7e9, False)])
def test_clock_skew_is_reported_once_and_a_wild_clock_gets_no_work(skew, gets_work):
    auctioneer = leadership(mission=MISSION)
    outputs = [
        output
        for time in (0.0, 0.5, 1.0, 1.5, 2.0)
        for output in auctioneer.handle(state(time, skew=skew), Now(time, time))
    ]
    (warning,) = [event for event in only(Event, outputs) if event.kind == "warning"]
    assert f"r's clock is {abs(skew):.1f} s" in warning.text
    assert bool(only(Announcement, outputs)) == gets_work


def test_states_that_were_held_up_on_the_way_are_not_taken_for_a_slow_clock():
    auctioneer, _ = started()
    sent_and_heard = [*((0.5 * step, 9.0) for step in range(1, 19)), (9.5, 9.5), (10.5, 10.5)]
    outputs = [output for time in range(1, 9) for output in auctioneer.tick(Now(time, time))]
    for sent, heard in sent_and_heard:
        outputs += auctioneer.handle(state(sent), Now(heard, heard))
    told = [event.text for event in only(Event, outputs)]
    assert "r is back." in told
    assert not [text for text in told if "clock" in text]


def test_a_task_that_drew_no_answer_says_so_and_is_soon_offered_again():
    auctioneer, _ = started()
    told = [event.text for event in only(Event, auctioneer.tick(Now(2, 2)))]
    assert told == ["t has no robot: r did not answer the auction in time."]
    assert only(Announcement, auctioneer.handle(state(2.5), Now(2.5, 2.5)))


@pytest.mark.parametrize(("tasks", "repeats"), [(1, 7), (200, 1)])
def test_a_long_announcement_is_repeated_seldom(tasks, repeats):
    many = tuple(Task(f"t{number}", Pose(1, 0)) for number in range(tasks))
    options, mission = PlanOptions(method="tessi"), Mission((ROBOT,), many)  # It announces all.
    auctioneer = Leadership("auctioneer", Site(), Settings(), options, mission=mission)
    auctioneer.handle(state(), Now(0, 0))
    outputs = [each for step in range(1, 8) for each in auctioneer.tick(Now(step / 4, step / 4))]
    assert len(only(Announcement, outputs)) == repeats


def test_a_submission_is_stored_before_it_is_acknowledged():
    auctioneer, _ = started()
    outputs = auctioneer.handle(Submit(1, (Task("new", Pose(1, 1)),)), Now(0, 0))
    outputs += auctioneer.tick(Now(1.5, 1.5))  # The robot does not bid.
    store, reply = only(Store | Reply, outputs)
    assert [record.task.id for record in store.changes.tasks] == ["new"]
    assert reply.answers[0].accepted


def test_a_mission_starts_without_a_robot_that_never_appears_and_says_so():
    auctioneer = leadership(mission=Mission((ROBOT, Robot("absent", Pose(1, 1))), MISSION.tasks))
    assert not only(Announcement, auctioneer.handle(state(), Now(0, 0)))
    outputs = auctioneer.handle(state(61), Now(61, 61))
    assert "starts without absent" in only(Notice, outputs)[0].text
    assert only(Announcement, outputs)


def test_a_new_mission_outranks_the_one_that_its_robots_served_before():
    auctioneer = leadership(mission=MISSION)
    auctioneer.handle(state(epoch=4), Now(0, 0))  # It listens for their auctioneer first.
    outputs = auctioneer.handle(state(7, epoch=4), Now(7, 7))
    assert only(Announcement, outputs)[0].epoch == 5


def test_a_base_station_without_its_journal_does_not_start_a_running_mission_again():
    auctioneer = leadership(Settings(failover=True), mission=MISSION)
    auctioneer.handle(state(epoch=2), Now(0, 0))
    outputs = auctioneer.handle(FleetStatus(1, "r", Header(2, 50), True, (), ()), Now(1, 1))
    assert "r already leads" in only(Notice, outputs)[0].text
    assert not only(Announcement, auctioneer.handle(state(99, epoch=2), Now(99, 99)))


@pytest.mark.parametrize("take_over", [False, True])
def test_a_voter_without_a_majority_leads_only_on_an_operators_word(take_over):
    header = Header(3, 9, 0.0, standing=True, voters=("gone", "auctioneer", "also_gone"))
    auctioneer = leadership(stored=Store(3, Changes(header, whole=True)), take_over=take_over)
    for time in range(30):
        auctioneer.tick(Now(time, time))
    assert auctioneer.is_leader == take_over


def test_an_operators_takeover_outranks_elections_that_its_journal_has_missed():
    header = Header(3, 9, 0.0, standing=True, voters=("r", "auctioneer", "gone"))
    auctioneer = leadership(stored=Store(3, Changes(header, whole=True)), take_over=True)
    auctioneer.tick(Now(0, 0))
    auctioneer.handle(state(1, epoch=6), Now(1, 1))
    assert auctioneer.is_leader


@pytest.mark.parametrize(
    "values", [{"lease": 1.0}, {"resend": 0.0}, {"margin": math.nan}, {"recovery": "maybe"}]
)
def test_a_bad_setting_is_refused_by_name(values):
    with pytest.raises(InputError, match=next(iter(values))):
        Settings(**values)

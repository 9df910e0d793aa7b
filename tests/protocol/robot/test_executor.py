"""The executor against Nav2's traps, one message at a time."""

import dataclasses
import math

import pytest

from gavel import bundled
from gavel.mission import Action, Pose, Robot, Task
from gavel.mission.building import Floor
from gavel.protocol.clock import Now
from gavel.protocol.commands import (
    BatteryReading,
    CancelNavigation,
    CancelPerform,
    ChangeFloor,
    ForeignGoal,
    GoalStatus,
    Located,
    MapSeen,
    Navigate,
    NavigationEnded,
    NavigationFeedback,
    NavigatorSeen,
    Notice,
    Perform,
    PerformEnded,
    PerformFeedback,
    StalePose,
)
from gavel.protocol.messages import (
    OFF_ROUTE,
    AssignedSchedule,
    Ending,
    Entry,
    Grant,
    Permit,
    Phase,
    Progress,
)
from gavel.protocol.robot.executor import Executor
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

SCAN = Task("scan", Pose(20, 0), duration=10, action=Action("scan"))


class Bench:
    """One executor at the origin, 1 m/s fast. Both clocks read `time`."""

    def __init__(self, task=SCAN, *, is_up=True, home=None, site=None):
        robot = Robot("r", Pose(0, 0), speed=1.0, home=home)
        self.executor = Executor(robot, site or Site(), Settings(), 7)
        self.time, self.outputs, self.revision = 0.0, [], 0
        if is_up:
            self.give(Located(Pose(0, 0, 0)), NavigatorSeen(True))
            self.schedule(task)

    def give(self, *messages):
        for message in messages:
            self.outputs += self.executor.handle(message, Now(self.time, self.time))

    def schedule(self, *tasks, **fields):
        self.revision += 1
        entries = tuple(Entry(task, task.earliest_start, task.latest_start) for task in tasks)
        self.give(AssignedSchedule(1, self.revision, "r", entries, **fields))

    def wait(self, seconds):
        end = self.time + seconds
        while (wakeup := min(self.executor.wakeup[:2])) <= end:
            self.time = max(self.time, wakeup)
            self.outputs += self.executor.tick(Now(self.time, self.time))
        self.time = end

    def drive(self, seconds, speed=1.0, remaining=None):
        for _ in range(seconds):
            self.wait(1)
            x = self.last(Progress).pose.x + speed
            left = 20 - x if remaining is None else remaining
            self.give(NavigationFeedback(self.goal, Pose(x, 0, 0), left))

    def begin(self, valid_for=4.0):
        self.drive(20)
        self.end(GoalStatus.SUCCEEDED)
        self.schedule(permit=Permit("scan", 99, 7, self.time + valid_for))

    def end(self, status):
        self.give(NavigationEnded(self.goal, status))

    def all(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def last(self, kind=Progress):
        return self.all(kind)[-1]

    @property
    def goal(self):
        return self.last(Navigate).goal


def test_it_says_what_it_is_waiting_for_and_then_cancels_stale_goals():
    bench = Bench(is_up=False)
    bench.wait(11)
    assert "amcl_pose" in bench.last(Notice).text
    bench.give(Located(Pose(0, 0)))
    bench.wait(10)
    assert "navigate_to_pose" in bench.last(Notice).text
    assert not bench.all(Progress)
    bench.give(NavigatorSeen(True))
    assert bench.outputs[-3:-1] == [CancelNavigation(0), CancelPerform(0)]


def test_rejected_goals_are_sent_again_and_named_after_half_a_minute():
    bench = Bench()
    for _ in range(35):
        bench.end(GoalStatus.REJECTED)
        bench.wait(1)
    assert len(bench.all(Navigate)) == 36
    assert ["Is Nav2 active" in notice.text for notice in bench.all(Notice)] == [True]
    assert not bench.last().gave_up


def test_success_at_the_end_of_the_leg_before_is_no_failure():
    bench = Bench(site=Site(traffic=True), is_up=False)
    bench.give(Located(Pose(0, 0, 0)), NavigatorSeen(True))
    route = tuple(Pose(step / 4, 0) for step in range(20))
    bench.schedule(SCAN, traffic=True)
    bench.give(Grant(1, 1, "r", 7, route=1))
    bench.wait(1)
    bench.give(Grant(1, 2, "r", 7, route=1, points=route[:9]))
    bench.drive(2)
    bench.give(Grant(1, 3, "r", 7, route=1, points=route))
    bench.end(GoalStatus.SUCCEEDED)
    assert [goal.pose.x for goal in bench.all(Navigate)] == [2, 4.75, 4.75]
    assert not bench.all(Notice)


def test_the_end_of_a_preempted_goal_is_not_taken_for_the_new_one():
    bench = Bench()
    first = bench.goal
    bench.schedule(Task("other", Pose(0, 5)), SCAN)
    bench.give(NavigationEnded(first, GoalStatus.ABORTED))
    bench.wait(6)
    assert len(bench.all(Navigate)) == 2
    assert bench.last(Navigate).pose == pytest.approx((0, 5, math.pi / 2))


@pytest.mark.parametrize(
    ("seconds", "remaining"), [(10, 0.0), (2, 300.0), (10, 0.3), (10, math.nan)]
)
def test_zero_and_stale_distances_do_not_move_the_estimate(seconds, remaining):
    bench = Bench()
    bench.drive(seconds, remaining=remaining)
    assert (bench.last().expected, bench.last().delay) == (20, 0)


def test_a_detour_that_only_nav2_knows_of_does():
    bench = Bench()
    bench.drive(5, remaining=45.0)
    assert bench.last().expected == pytest.approx(50, abs=1)


def test_a_slow_pace_is_expected_to_last():
    bench = Bench()
    bench.drive(10, speed=0.5)
    assert bench.last().expected + bench.last().delay == pytest.approx(40, abs=2)


def test_success_away_from_the_goal_is_no_arrival_and_in_the_end_the_task_is_handed_back():
    bench = Bench()
    bench.drive(19)
    for _ in range(3):
        bench.end(GoalStatus.SUCCEEDED)
        bench.wait(1.5)
    assert {progress.phase for progress in bench.all(Progress)[1:]} == {Phase.DRIVING}
    assert len(bench.all(Navigate)) == 3
    assert "success 1.0 m from the goal" in bench.last().gave_up


def test_a_pose_that_trails_the_result_still_confirms_it():
    bench = Bench()
    bench.drive(19)
    bench.end(GoalStatus.SUCCEEDED)
    bench.give(Located(Pose(19.8, 0)))
    assert bench.last().phase is Phase.WAITING


def test_the_goal_is_sent_again_to_a_server_that_died_or_went_quiet():
    bench = Bench()
    bench.give(NavigatorSeen(False))
    bench.wait(5)
    assert len(bench.all(Navigate)) == 1
    bench.give(NavigatorSeen(True))
    bench.wait(11)
    assert [goal.pose[:2] for goal in bench.all(Navigate)] == [(20, 0)] * 3


def test_shutting_down_cancels_the_goal():
    bench = Bench()
    assert bench.executor.shutdown(Now(1, 1)) == [CancelNavigation(bench.goal)]


def test_nothing_starts_without_a_permit_that_is_still_valid():
    bench = Bench()
    bench.begin(valid_for=-0.1)
    bench.wait(30)
    assert not bench.all(Perform)


def test_an_action_may_end_early_and_its_permit_is_used_once():
    bench = Bench()
    bench.begin()
    bench.wait(2)
    bench.give(PerformEnded(99, GoalStatus.SUCCEEDED))
    bench.schedule(permit=Permit("scan", 99, 7, 1000.0))
    outcome = bench.last().outcome
    assert (outcome.ending, outcome.start, outcome.finish) == (Ending.SUCCEEDED, 20, 22)
    assert len(bench.all(Perform)) == 1


def test_an_overrun_is_reported_as_a_delay_and_the_servers_estimate_is_believed():
    bench = Bench()
    bench.begin()
    bench.wait(30)
    assert bench.last().delay == pytest.approx(20, abs=3)
    bench.give(PerformFeedback(99, 100.0))
    assert (bench.last().expected, bench.last().delay) == (150, 0)


def test_an_action_that_never_ends_is_stopped_in_the_end():
    bench = Bench()
    bench.begin()
    bench.wait(Settings().patience + 30)
    assert bench.last(CancelPerform).attempt == 99
    assert bench.last().outcome.ending is Ending.UNKNOWN


def test_a_missing_action_server_hands_the_task_back_with_the_cause():
    bench = Bench()
    bench.begin()
    for _ in range(12):
        bench.give(PerformEnded(99, GoalStatus.REJECTED, "no server"))
        bench.wait(1)
    assert bench.last().outcome.ending is Ending.NOT_STARTED
    assert bench.last().outcome.reason == 'perform_task did not take "scan": no server'


@pytest.mark.parametrize(
    ("readings", "is_low"),
    [
        ([0.9, 0.19, 0.19], True),
        ([90, 19, 19], True),
        ([90, 0.9, 0.9], True),
        ([19, 19, 50, 50], True),
        ([0.19, 0.19, 0.85, 0.85], False),
        ([1.02, 0.9, 0.9], False),
        ([math.nan, math.nan], False),
        ([0.6, 0.1, 0.6, 0.1, 0.6], False),
        ([0.1, 0.1, 0.9, 0.1], True),
        ([0, 0, 0], False),
        ([0.1, 0, 0], True),
    ],
)
def test_battery_readings_come_as_shares_or_as_percent_and_count_once_they_agree(readings, is_low):
    bench = Bench()
    for reading in readings:
        bench.give(BatteryReading(reading))
        bench.wait(5)
    assert bool(bench.last().unfit) == is_low


@pytest.mark.parametrize(("percentage", "is_low"), [(0.0, False), (math.nan, False), (0.05, True)])
def test_a_battery_that_is_not_present_is_a_cable_unless_it_has_a_level(percentage, is_low):
    bench = Bench()
    for _ in range(3):
        bench.give(BatteryReading(percentage, present=False))
        bench.wait(5)
    assert bool(bench.last().unfit) == is_low


def test_a_robot_is_silent_until_nav2_is_active_and_unfit_while_it_is_not():
    bench = Bench(is_up=False)
    bench.give(Located(Pose(0, 0)), NavigatorSeen(False, "inactive"))
    bench.wait(11)
    assert ("bt_navigator is inactive" in bench.last(Notice).text, bench.all(Progress)) == (
        True,
        [],
    )
    bench.give(NavigatorSeen(True), NavigatorSeen(False))
    bench.wait(1)
    assert not bench.last().unfit  # A link may drop for a moment.
    bench.wait(4)
    assert (bench.last().unfit_code, bench.last().immobile) == ("nav2_inactive", True)
    bench.give(NavigatorSeen(True))
    assert not bench.last().unfit


def test_a_stale_pose_stops_a_robot_on_the_floor_that_it_holds_and_leaves_a_parked_one_alone():
    bench = Bench()
    bench.schedule(SCAN, traffic=True)
    route = tuple(Pose(x / 2, 0) for x in range(20))
    bench.give(Grant(1, 1, "r", incarnation=7, route=1, points=route), StalePose())
    assert not bench.last().unfit
    bench.wait(15)
    bench.drive(2)
    goal, position = bench.goal, bench.last().position
    for _ in range(4):
        bench.give(StalePose())
        bench.wait(3)
    assert (bench.last(CancelNavigation).goal, bench.goal) == (goal, goal)
    told = bench.last()
    assert (told.unfit_code, told.immobile, told.position) == ("not_localised", True, position)
    assert position > 0
    bench.wait(4)
    assert (bench.goal, bench.last().unfit) == (goal + 1, "")


@pytest.mark.parametrize(("minutes", "sets_out"), [(200, True), (5, False)])
def test_the_measured_drain_says_whether_a_low_battery_is_enough(minutes, sets_out):
    """The task and the way there take 210 s, and 15% are left of a battery that lasts `minutes`."""
    bench = Bench(is_up=False)
    bench.give(Located(Pose(0, 0, 0)), NavigatorSeen(True))
    for percent in range(60, 14, -1):
        bench.give(BatteryReading(percent))
        bench.wait(0.6 * minutes)
    bench.schedule(Task("far", Pose(200, 0), duration=10))
    assert bool(bench.all(Navigate)) == sets_out
    assert bench.last().lasts == pytest.approx(60 * minutes, rel=0.01)


def test_someone_elses_goal_is_no_failure_and_nothing_is_sent_until_the_robot_is_resumed():
    bench = Bench()
    bench.drive(3)
    bench.give(ForeignGoal())
    bench.end(GoalStatus.ABORTED)
    bench.wait(60)
    assert bench.last().taken
    bench.schedule(SCAN, paused=True)
    bench.wait(60)
    assert (len(bench.all(Navigate)), bench.all(Notice), bench.last().stalled_for) == (1, [], 0)
    bench.schedule(SCAN)
    assert (len(bench.all(Navigate)), bench.last().taken) == (2, False)


def test_an_action_that_drives_the_robot_does_not_pause_it():
    bench = Bench()
    bench.begin()
    bench.give(ForeignGoal())
    assert not bench.last().taken


def test_an_idle_robot_that_is_driven_from_its_home_stays_away():
    bench = Bench(is_up=False, home=Pose(20, 0))
    bench.give(Located(Pose(0, 0, 0)), NavigatorSeen(True))
    bench.schedule()
    bench.drive(20)
    bench.end(GoalStatus.SUCCEEDED)
    bench.give(Located(Pose(15, 3)))
    bench.wait(60)
    assert len(bench.all(Navigate)) == 1


@pytest.mark.parametrize(("metres", "is_stalled"), [(0.25, True), (0.75, False)])
def test_arriving_ends_a_stall_only_if_the_robot_has_moved(metres, is_stalled):
    bench = Bench(site=Site(traffic=True), is_up=False)
    bench.give(Located(Pose(0, 0, 0)), NavigatorSeen(True))
    bench.schedule(SCAN, traffic=True)
    bench.give(Grant(1, 1, "r", 7, route=1, points=(Pose(0, 0), Pose(0, 2))))
    bench.wait(1)
    bench.drive(15, speed=0)
    bench.give(Grant(1, 2, "r", 7, route=2, points=(Pose(0, 0), Pose(metres, 0))))
    bench.give(NavigationEnded(bench.goal, GoalStatus.CANCELLED))
    bench.wait(3)
    assert bench.last(Navigate).pose.x == metres
    bench.drive(3, speed=(metres - 0.2) / 3, remaining=0)  # To within Nav2's tolerance.
    bench.end(GoalStatus.SUCCEEDED)
    bench.wait(1)
    assert bool(bench.last().stalled_for) == is_stalled


def test_a_nav2_that_restarts_on_another_floors_map_is_stopped_and_given_the_right_one():
    bench = Bench(site=Site(traffic=True, floors=[Floor("ground"), Floor("first")]), is_up=False)
    bench.give(MapSeen("first"), Located(Pose(0, 0, 0)), NavigatorSeen(True))
    bench.schedule(traffic=True)
    route = (Pose(10_000, 0), Pose(10_002, 0))
    bench.give(Grant(1, 1, "r", 7, route=1, points=route, floor="first"))
    bench.wait(1)
    assert (bench.last(Navigate).pose.x, bench.all(ChangeFloor)) == (2, [])
    bench.give(MapSeen("ground"))
    bench.wait(1)
    assert (bench.last(CancelNavigation).goal, bench.last().position) == (bench.goal, OFF_ROUTE)
    bench.give(Grant(1, 2, "r", 7, route=2, floor="first"))
    assert bench.last(ChangeFloor).floor == "first"


def test_a_jump_in_localisation_does_not_end_a_stall():
    bench = Bench()
    bench.drive(15, speed=0)
    bench.give(Located(Pose(3, 0)))
    bench.wait(3)
    assert bench.last().stalled_for > 15


@pytest.mark.parametrize("first", [Pose(-40, 3), Pose(-0.07, 3)], ids=["off the map", "in a wall"])
def test_a_robot_that_is_not_localised_says_so_and_waits_for_a_good_pose(first):
    bench = Bench(is_up=False, site=Site(map=bundled.folder("maps") / "office.yaml"))
    bench.give(Located(first), NavigatorSeen(True))
    bench.schedule(Task("look", Pose(3.8, 2)))
    assert bench.last().unfit.startswith("is not localised")
    assert not bench.all(Navigate)
    bench.give(Located(Pose(1, 2)))
    assert (bench.last().unfit, bench.last(Navigate).pose[:2]) == ("", (3.8, 2))


@pytest.mark.parametrize(("slip", "calls"), [(0.01, 1), (1.5, 0)])
def test_a_timer_that_rings_a_moment_late_does_not_miss_a_window_without_slack(slip, calls):
    bench = Bench(dataclasses.replace(SCAN, earliest_start=22, latest_finish=32))
    bench.drive(20)
    bench.end(GoalStatus.SUCCEEDED)
    bench.schedule(permit=Permit("scan", 99, 7, 24.5, start=22))
    bench.time = 22 + slip
    bench.give(BatteryReading(1.0))
    assert len(bench.all(Perform)) == calls

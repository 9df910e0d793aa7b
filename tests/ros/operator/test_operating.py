"""Operators' commands against one standing fleet, whose nodes are started one by one."""

import json
import math
import re
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from visualization_msgs.msg import MarkerArray

from gavel.cli import main
from gavel_msgs import msg, srv
from gavel_ros.domain import private_domain
from gavel_ros.interfaces import SERVICE_QOS
from tests.support.fleets import ON_SIM_TIME, robot, task, write
from tests.support.ros import open_graph

NEVER = 1e6  # An earliest start that keeps a task in its queue.


class Fleet(SimpleNamespace):
    """tb1 has its bidder and executor in processes of their own. tb2 is not in the mission."""

    def start(self, module, namespace="", **parameters):
        parameters |= ON_SIM_TIME
        return self.ros.start_node(module, namespace, mission=self.mission, **parameters)

    def gavel(self, *words, exit_status=0):
        result = CliRunner().invoke(main, [*map(str, words), "--timeout", "60"])
        assert result.exit_code == exit_status, result.output
        return result.output

    def submit(self, *tasks, **options):
        return self.gavel("submit", write(self.ros.folder / "tasks.json", tasks=tasks), **options)

    def until(self, condition, what):
        """Wait for a status from now on, with its tasks and robots by id."""

        def look():
            if not self.statuses:
                return None
            status = self.statuses[-1]
            tasks = {task.record.task.id: task for task in status.tasks}
            robots = {robot.record.robot: robot for robot in status.robots}
            view = SimpleNamespace(tasks=tasks, robots=robots, status=status)
            try:
                return condition(view) and view
            except KeyError:
                return None

        self.statuses.clear()
        return self.ros.wait_for(look, what)

    def until_state(self, id, state):
        view = self.until(lambda view: view.tasks[id].record.state == state, f"{id} to be {state}")
        return view.tasks[id].record

    def until_held(self, id, holder):
        self.until(lambda view: view.tasks[id].holder == holder, f"{holder} to hold {id}")

    def until_present(self):
        self.until(lambda v: v.robots["tb1"].present and v.robots["tb2"].present, "both robots")


@pytest.fixture(scope="module")
def standing_fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with private_domain(), open_graph(folder) as ros:
        mission = write(folder / "m.json", robots=[robot("tb1", 0)], places={"lab": [3, 0]})
        world = write(folder / "world.json", robots=[robot("tb1", 0), robot("tb2", 30)])
        fleet = Fleet(ros=ros, mission=mission, journal=folder / "journal.sqlite")
        fleet.statuses = ros.collect(msg.FleetStatus, "/gavel/status", latched=True)
        ros.start_node("simulated_robots", mission=world, speedup=20.0)
        own = {"standing": True, "method": "auction", "journal": fleet.journal}
        fleet.auctioneer = fleet.start("auctioneer", **own)
        fleet.start("bidder", "tb1")
        fleet.start("executor", "tb1")
        fleet.tb2 = fleet.start("robot", "tb2", speed=1, radius=0.1, capabilities=["arm"])
        yield fleet


@pytest.fixture
def fleet(standing_fleet):
    standing_fleet.until(lambda view: view.status.header.epoch, "the fleet to start")
    standing_fleet.until_present()
    return standing_fleet


def test_submitted_tasks_are_done_once_and_a_bad_one_is_refused_alone(fleet):
    table = fleet.ros.folder / "tasks.csv"
    table.write_text("id,at,duration,requires\nlook,lab,2,\nlift,lab,2,arm\n")
    first = fleet.gavel("submit", table, "--key", "tuesday")
    assert re.fullmatch("look: accepted; .+\nlift: accepted; .+\n", first)
    assert fleet.gavel("submit", table, "--key", "tuesday") == first
    told = fleet.submit(
        task("next", 4, after=["look"]), task("odd", 4, after=["lok"]), exit_status=2
    )
    assert "next: accepted" in told
    assert "odd: refused" in told
    assert fleet.until_state("lift", "succeeded").robot == "tb2"
    assert (
        fleet.until_state("next", "succeeded").start
        >= fleet.until_state("look", "succeeded").finish
    )
    again = fleet.gavel("submit", table, exit_status=2)
    assert "lift: refused: a task with this id was done by tb2 at " in again


def test_an_amended_task_moves_and_the_answer_names_its_robot_and_finish(fleet):
    file = write(fleet.ros.folder / "one.json", tasks=[task("shift", 29, earliest_start=NEVER)])
    fleet.gavel("submit", file)
    fleet.until(lambda view: view.tasks["shift"].holder, "a holder")
    assert "is not KEY=VALUE" in fleet.gavel("amend", "shift", "due", exit_status=2)
    [refusal] = json.loads(fleet.gavel("amend", "shaft", "due=5", "--json", exit_status=2))[
        "answers"
    ]
    assert (refusal["accepted"], refusal["robot"], refusal["finish"]) == (False, None, None)

    changes = ("at=lab", "priority=high", "earliest_start=1h", "due=2h")
    [answer] = json.loads(fleet.gavel("amend", "shift", *changes, "--json"))["answers"]
    fleet.until(lambda view: view.tasks["shift"].record.task.priority, "the change")
    rows = json.loads(fleet.gavel("status", "--json"))["tasks"]
    [row] = (row for row in rows if row["task"] == "shift")
    assert (row["at"], row["due"] - row["earliest_start"]) == ([3, 0], pytest.approx(3600))
    assert answer["robot"] in ("tb1", "tb2")
    assert answer["finish"] == pytest.approx(row["earliest_start"] + 5, abs=1)

    fleet.gavel("amend", "shift", "earliest_start=0", "due=none")
    assert fleet.until_state("shift", "succeeded").task.due == math.inf
    assert "has begun or ended" in fleet.gavel("amend", "shift", "priority=1", exit_status=2)


def test_a_running_action_is_cancelled_and_its_successor_fails(fleet):
    fleet.submit(task("long", 3, duration=9999, action="hum"), task("then", 3, after=["long"]))
    fleet.until_state("long", "running")
    fleet.gavel("cancel", "long")
    fleet.until_state("long", "cancelled")
    assert "long" in fleet.until_state("then", "failed").reason
    assert "refused" in fleet.gavel("cancel", "unheard_of", exit_status=2)


def test_a_drained_robot_hands_on_its_queue_and_status_shows_it(fleet):
    name = "[bold]queued"
    fleet.submit(task(name, 3, earliest_start=NEVER))
    holder = fleet.until(lambda view: view.tasks[name].holder, "a holder").tasks[name].holder
    other = {"tb1": "tb2", "tb2": "tb1"}[holder]
    fleet.gavel("robot", "drain", holder)
    fleet.until_held(name, other)
    status = json.loads(fleet.gavel("status", "--json"))
    assert {row["robot"]: row["mode"] for row in status["robots"]} == {
        holder: "drained",
        other: "active",
    }
    assert name in fleet.gavel("status")
    fleet.gavel("robot", "resume", holder)
    fleet.gavel("cancel", name)


def test_the_fleet_shows_in_diagnostics_and_rviz(fleet):
    fleet.submit(task("a", 3, earliest_start=NEVER), task("b", 7, after=["a"]))
    reports = fleet.ros.collect(DiagnosticArray, "/diagnostics")
    drawings = fleet.ros.collect(MarkerArray, "/gavel/markers")
    wanted = {"gavel: fleet", "gavel: tb1", "gavel: /gavel/auctioneer", "gavel: /tb2/executor"}
    fleet.ros.wait_for(lambda: wanted <= {each.name for one in reports for each in one.status})

    def drawn():
        groups = {marker.ns: marker for marker in drawings[-1].markers} if drawings else {}
        return {"tasks", "routes", "dependencies"} <= groups.keys() and groups

    assert [point.x for point in fleet.ros.wait_for(drawn)["dependencies"].points] == [3, 7]
    fleet.gavel("cancel", "a")


def test_malformed_messages_are_dropped_and_counted(fleet):
    before = fleet.until(lambda view: True, "a status").status.dropped
    states = fleet.ros.node.create_publisher(msg.RobotState, "/gavel/robots", 10)
    bids = fleet.ros.node.create_publisher(msg.Bid, "/gavel/bids", 10)
    fleet.ros.meet("/gavel/auctioneer")
    fleet.ros.wait_for(lambda: states.get_subscription_count() and bids.get_subscription_count())
    idle = msg.Progress(phase="idle", outcome=msg.Outcome(ending="none"))
    states.publish(msg.RobotState(progress=msg.Progress(phase="dancing")))
    states.publish(msg.RobotState(robot=msg.Robot(id="no namespace", speed=1.0), progress=idle))
    states.publish(msg.RobotState(robot=msg.Robot(id="tb1", speed=math.nan), progress=idle))
    bids.publish(msg.Bid(robot="stranger", costs=[math.nan]))
    fleet.until(lambda view: view.status.dropped >= before + 4, "four to be counted")
    request = srv.SubmitTasks.Request(tasks=[msg.Task(id="bad", repeatable=9), msg.Task(id="fine")])
    answers = fleet.ros.call(srv.SubmitTasks, "/gavel/submit", request).answers
    assert {answer.subject: answer.accepted for answer in answers} == {"bad": False, "fine": True}
    fleet.until_state("fine", "succeeded")


def test_a_task_in_doubt_waits_for_the_operator(fleet):
    fleet.submit(task("weld", 3, duration=9999, action="weld", robot="tb2"))
    fleet.until_state("weld", "running")
    fleet.tb2.kill()
    fleet.tb2.start()
    fleet.until_state("weld", "in_doubt")
    fleet.gavel("settle", "weld", "done")
    fleet.until_state("weld", "succeeded")


def test_someone_elses_goal_pauses_a_robot_until_it_is_resumed(fleet):
    goal = NavigateToPose.Goal()
    goal.pose.header.frame_id, goal.pose.pose.position.y = "map", 7.0
    person = ActionClient(fleet.ros.node, NavigateToPose, "/tb1/navigate_to_pose")
    fleet.submit(task("distant", 1e5, robot="tb1"))
    fleet.until(lambda view: view.robots["tb1"].phase == "driving", "tb1 to set out")
    fleet.ros.wait_for(person.server_is_ready, "Nav2")
    fleet.ros.meet("/simulated_robots")
    handle = fleet.ros.result(person.send_goal_async(goal))
    assert fleet.ros.result(handle.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
    view = fleet.until(lambda view: "tb1 is paused" in view.tasks["distant"].waiting_for, "a pause")
    assert view.robots["tb1"].record.mode == "paused"
    fleet.gavel("robot", "resume", "tb1")
    fleet.until(lambda view: view.robots["tb1"].phase == "driving", "tb1 to go on")
    fleet.gavel("robot", "pause", "tb1")
    fleet.until(lambda view: view.robots["tb1"].phase == "idle", "tb1 to stop")
    fleet.gavel("cancel", "distant")
    fleet.gavel("robot", "resume", "tb1")
    person.destroy()


def test_a_cancelled_deliverys_load_is_on_board_until_it_is_unloaded(fleet):
    later = {"after": ["fetch"], "same_robot_as": "fetch", "earliest_start": NEVER}
    fleet.submit(task("fetch", 30, robot="tb2"), task("bring", 31, **later))
    fleet.until_state("fetch", "succeeded")
    fleet.gavel("cancel", "bring")
    assert fleet.until_state("bring", "cancelled").load_on == "tb2"
    assert "holds the load of fetch" in fleet.gavel("status", "--json")
    assert "is rid of the load of fetch" in fleet.gavel("robot", "unload", "tb2")
    fleet.until(lambda view: not view.tasks["bring"].record.load_on, "the load to be gone")


def test_a_burst_is_answered_and_all_of_it_survives_kill_9(fleet):
    """The fleet's last test: these tasks stay in its queues."""
    client = fleet.ros.node.create_client(srv.SubmitTasks, "/gavel/submit", qos_profile=SERVICE_QOS)
    fleet.ros.wait_for(client.service_is_ready)
    fleet.ros.meet("/gavel/auctioneer")
    names = [f"burst{number}" for number in range(100)]
    tasks = [msg.Task(id=name, earliest_start=NEVER) for name in names]
    calls = [client.call_async(srv.SubmitTasks.Request(tasks=[task])) for task in tasks]
    fleet.ros.wait_for(lambda: all(call.done() for call in calls), "100 answers")
    fleet.auctioneer.kill()
    assert [[answer.accepted for answer in call.result().answers] for call in calls] == [
        [True]
    ] * 100
    fleet.auctioneer.start()
    fleet.until(
        lambda view: view.status.header.epoch == 2 and all(view.tasks[n].holder for n in names),
        "every task to have a robot again",
    )


def test_with_no_fleet_a_command_says_where_it_looked(ros_domain):
    result = CliRunner().invoke(main, ["cancel", "look", "--timeout", "0.2"])
    assert result.exit_code == 1
    assert f"auctioneer on ROS domain {ros_domain['ROS_DOMAIN_ID']}" in result.output

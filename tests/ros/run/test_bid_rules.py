"""Users' bid rules on the robots' own nodes."""

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rosbags.highlevel import AnyReader

from gavel_msgs import msg
from tests.support.fleets import ON_SIM_TIME, Run, all_succeeded, robot, task, write

RULES = """
import time
import gavel

def never(robot, before, after):
    return None

def by_name(robot, before, after):
    if robot.id == "raises":
        raise KeyError("tariff")
    if robot.id == "hangs":
        time.sleep(600)
    if robot.id == "declines":
        return None
    return gavel.built_in_bid(robot, before, after) * (100 if robot.id == "dear" else 1)
"""
TASKS = [task(f"t{n}", n, 2, duration=1) for n in range(4)]


@pytest.mark.parametrize("method", ["trade", "auction"])
def test_the_rules_decide_and_the_bag_has_the_prices(tmp_path, method):
    (tmp_path / "rules.py").write_text(RULES)
    robots = [robot(name, n) for n, name in enumerate(("declines", "raises", "hangs"))]
    robots += [robot("dear", 3, capabilities=["arm"]), robot("plain", 9)]
    tasks = [*TASKS, task("lift", 3, 2, duration=1, requires=["arm"])]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    flags = "--sim", "--speedup", "5", "--method", method, "--iterations", "200"
    rule = f"{tmp_path / 'rules.py'}:by_name"
    with Run(tmp_path, mission, *flags, "--bid-rule", rule, settings={"bid_timeout": 4}) as run:
        rows = run.result()
    assert all_succeeded(rows)
    expected = dict.fromkeys(rows, "plain") | {"lift": "dear"}
    assert {name: row["robot"] for name, row in rows.items()} == expected
    assert run.told.count("raises's bid rule raised KeyError: 'tariff' (rules.py:10)") == 1
    assert run.told.count("hangs's bid rule did not return within 2 s") == 1
    with AnyReader([run.out / "bag"]) as bag:
        own = [each for each in bag.connections if each.topic == "/gavel/decisions"]
        decisions = [bag.deserialize(data, c.msgtype) for c, _, data in bag.messages(own)]
    awards = {each.tasks[0]: each for each in decisions if each.kind == "award"}
    assert {name: each.robot for name, each in awards.items()} == expected
    winner, rival = awards["t0"].prices
    assert (winner.robot, rival.robot, winner.is_named) == ("plain", "dear", True)
    assert winner.total < rival.total


def test_one_robot_has_a_rule_of_its_own_by_its_nodes_parameter(ros):
    (ros.folder / "rules.py").write_text(RULES)
    mission = write(ros.folder / "m.json", robots=[robot("tb1", 0), robot("tb2", 9)], tasks=TASKS)
    decisions = ros.collect(msg.Decision, "/gavel/decisions", latched=True)
    shared = {"mission": mission, **ON_SIM_TIME}
    ros.start_node("simulated_robots", mission=mission, speedup=5.0)
    ros.start_node("auctioneer", method="auction", **shared)
    ros.start_node("robot", "tb1", bid_rule=f"{ros.folder / 'rules.py'}:never", **shared)
    ros.start_node("robot", "tb2", **shared)
    ros.wait_for(lambda: len(decisions) >= len(TASKS), "the awards")
    assert {each.robot for each in decisions} == {"tb2"}
    price = decisions[0].prices[0]
    assert price.total == pytest.approx(price.parts.finish + price.parts.travel)

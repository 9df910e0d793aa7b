"""The nodes' parameters, and config/gavel.yaml."""

import dataclasses

import pytest
import yaml

from gavel import bundled
from gavel.errors import InputError
from gavel.mission import Battery, Mission, Pose, Robot
from gavel.planning import PlanOptions
from gavel.protocol.settings import Settings

MISSION = Mission((Robot("tb1", Pose(1, 2), speed=0.5),), places={"dock": Pose(3, 4)})


@pytest.fixture
def node_with(ros):
    from rclpy.node import Node
    from rclpy.parameter import Parameter

    def make(namespace="/tb1", **values):
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        return Node("n", namespace=namespace, context=ros.context, parameter_overrides=overrides)

    return make


@pytest.fixture
def parameters():
    return pytest.importorskip("gavel_ros.parameters", reason="needs ROS 2: run make setup")


def test_the_config_file_holds_every_setting_at_its_default():
    document = yaml.safe_load((bundled.folder("config") / "gavel.yaml").read_text())
    assert document == {"/**": {"ros__parameters": dataclasses.asdict(Settings())}}


def test_settings_and_options_are_described_and_take_whole_numbers(node_with, parameters):
    node = node_with(lease=7, alpha=1, method="pia")
    assert parameters.declare_settings(node) == Settings(lease=7.0)
    assert parameters.declare_plan_options(node) == PlanOptions(alpha=1.0, method="pia")
    for name in ("lease", "history", "alpha", "iterations"):
        assert node.describe_parameter(name).description


def test_a_robots_own_parameters_come_before_the_missions(node_with, parameters):
    robot = parameters.declare_robot(node_with(home="dock", capabilities=["arm"]), MISSION)
    assert robot == Robot("tb1", Pose(1, 2), speed=0.5, capabilities=("arm",), home=Pose(3, 4))


def test_a_robot_that_joins_can_be_given_a_battery(node_with, parameters):
    battery = {"battery_lasts": "3h", "battery_charges_in": 1800, "battery_level": "80%"}
    robot = parameters.declare_robot(node_with("/tb9", speed=1, radius=0.2, **battery), MISSION)
    assert robot.battery == Battery(10800, 1800, 0.8)
    emptier = parameters.declare_robot(node_with("/tb9", battery_level=0.5), Mission((robot,)))
    assert emptier.battery == Battery(10800, 1800, 0.5)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"namespace": "/tb11"}, r'not in the mission\. Did you mean "tb1".*speed and radius'),
        ({"namespace": "/"}, "does not know its robot"),
        ({"speed": -1.0}, "speed"),
        ({"capacity": 1.5}, "capacity must be a whole number"),
        ({"battery_lasts": "3h"}, "needs both parameters"),
        ({"battery_lasts": "long", "battery_charges_in": "1h"}, 'battery_lasts: "long"'),
        ({"battery_lasts": 3, "battery_charges_in": "1h"}, "Give it a unit"),
        ({"home": "dok"}, 'Did you mean "dock"'),
        ({"home": [1.0]}, r"home must be a place, \[x, y\]"),
    ],
)
def test_a_bad_robot_is_refused(node_with, parameters, values, words):
    with pytest.raises(InputError, match=words):
        parameters.declare_robot(node_with(**values), MISSION)

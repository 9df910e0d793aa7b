"""The parameters and the map that a robot's Nav2 is started with."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot
from gavel.travel.occupancy import read_map
from gavel_bringup.navigation import nav2
from gavel_bringup.steps import Say
from tests.support.floors import write_map

ROBOTS = tuple(Robot(id, Pose(1, 1), speed=0.2, radius=0.3) for id in ("left", "right"))


@pytest.fixture
def start(install, tmp_path):
    """Gives the steps that start `left` with this nav2_config, on a floor with a solid block."""
    host, walls = install("jazzy", "nav2_bringup"), np.zeros((40, 50), dtype=bool)
    walls[:8] = walls[20:30, 10:25] = walls[:, 40] = True
    mission = Mission(ROBOTS, (), map=write_map(tmp_path, walls, origin=[-3, 0.5, 0]))

    def steps(text="{}", model="burger"):
        (own := tmp_path / "own.yaml").write_text(text)
        options = {"model": model, "use_sim_time": False, "start": None, "own_config": own}
        return nav2(host, mission, ROBOTS[0], **options)

    steps.map = mission.map
    return steps


def parameters(steps):
    text = Path(steps[-1].arguments["params_file"]).read_text()
    assert not any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text))
    tree = yaml.safe_load(text)
    return {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}


@pytest.mark.parametrize("model", ["burger", "waffle", "turtlebot2"])
def test_jazzys_mppi_gives_way_to_dwb_with_all_its_settings(start, model):
    controller = parameters(start(model=model))["controller_server"]
    assert controller["FollowPath.plugin"] == "dwb_core::DWBLocalPlanner"
    assert "FollowPath.batch_size" not in controller
    assert controller["failure_tolerance"] == 0.3


def test_a_full_file_for_a_lone_robot_in_simulation_is_moved_to_this_robot(start):
    nodes = parameters(
        start("""
        bt_navigator: {ros__parameters: {odom_topic: /odom, use_sim_time: true}}
        amcl: {ros__parameters: {scan_topic: <robot_namespace>/scan, map_topic: /left/map}}
        global_costmap: {global_costmap: {ros__parameters: {
          lethal_cost_threshold: 100, obstacle_layer: {scan: {topic: /scan}}}}}
        """)
    )
    assert nodes["bt_navigator"]["odom_topic"] == "/left/odom"
    assert nodes["bt_navigator"]["use_sim_time"] is False
    assert (nodes["amcl"]["scan_topic"], nodes["amcl"]["map_topic"]) == ("/left/scan", "/left/map")
    assert nodes["global_costmap"]["obstacle_layer.scan.topic"] == "/left/scan"
    assert nodes["global_costmap"]["lethal_cost_threshold"] == 99


@pytest.mark.parametrize(
    "name", ["amcl", "/amcl", "/**", "/**/amcl", "/*/amcl", "/left/amcl", "left/amcl", "/left/**"]
)
def test_every_spelling_of_a_nodes_name_reaches_it(start, name):
    steps = start(f"'{name}': {{ros__parameters: {{alpha1: 0.7, list: [1, 2]}}}}")
    assert parameters(steps)["amcl"]["alpha1"] == 0.7
    assert len(steps) == 1


def test_the_more_exact_name_wins_and_another_robots_part_is_left_out(start):
    nodes = parameters(
        start("""
        left: {amcl: {ros__parameters: {alpha1: 0.1}}}
        amcl: {ros__parameters: {alpha1: 0.3, alpha2: 0.3}}
        /**:
          ros__parameters: {alpha1: 0.5, alpha2: 0.5, robot_radius: 0.25}
          controller_server: {ros__parameters: {FollowPath.max_vel_x: 0.1}}
        /right/amcl: {ros__parameters: {alpha1: 0.9, alpha2: 0.9}}
        """)
    )
    assert (nodes["amcl"]["alpha1"], nodes["amcl"]["alpha2"]) == (0.1, 0.3)
    assert nodes["local_costmap"]["robot_radius"] == 0.25
    assert nodes["controller_server"]["FollowPath.max_vel_x"] == 0.1


def test_a_name_that_matches_no_node_gets_a_warning(start):
    warning, _ = start("amlc: {ros__parameters: {alpha1: 0.7}}")
    assert isinstance(warning, Say)
    assert '"amlc" is no node of Nav2' in warning.text


def test_a_speed_limit_that_is_no_list_is_refused(start):
    with pytest.raises(InputError, match="max_velocity must be a list"):
        start("/**: {ros__parameters: {max_velocity: 0.3}}")


def test_amcl_gets_the_outlines_and_the_costmaps_get_the_whole_walls(start):
    steps = start()
    drawn, served = read_map(start.map), read_map(Path(steps[-1].arguments["map"]))
    assert served.bounds == drawn.bounds
    for costmap in ("global_costmap", "local_costmap"):
        lethal = served.cells >= parameters(steps)[costmap]["lethal_cost_threshold"]
        assert np.array_equal(lethal, drawn.cells == 100)
    outline = np.zeros(drawn.cells.shape, dtype=bool)
    outline[7] = outline[20:30, 10:25] = outline[7:, 40] = True
    outline[21:29, 11:24] = outline[7, 40] = False
    assert np.array_equal(served.cells == 100, outline)

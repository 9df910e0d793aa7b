"""How the mission's keep-out mask reaches Nav2."""

from dataclasses import replace

import pytest

from gavel.mission import Mission, Pose, Robot
from gavel.protocol.wire import decode_map
from gavel.travel.occupancy import read_map
from gavel.travel.site import Site
from gavel_bringup.navigation import nav2
from tests.bringup.test_nav2 import parameters
from tests.support.floors import two_rooms, write_map, write_mask

ROBOT = Robot("tb1", Pose(1, 1), speed=0.2, radius=0.3)


@pytest.fixture
def mission(tmp_path):
    mask = write_mask(tmp_path, [(4, 1, 5, 2)], resolution=0.5, origin=(-1, -1))
    return Mission((ROBOT,), (), map=write_map(tmp_path, two_rooms()), keepout=mask)


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_both_costmaps_get_the_filter_and_the_map_no_zone(install, mission, tmp_path, distribution):
    host, own = install(distribution, "nav2_bringup"), tmp_path / "own.yaml"
    own.write_text("global_costmap: {global_costmap: {ros__parameters: {filters: [speed]}}}")
    options = {"model": "burger", "use_sim_time": False, "start": None, "own_config": own}
    server, bringup = steps = nav2(host, mission, ROBOT, **options)
    assert (server.executable, server.namespace) == ("keepout_server", "tb1")
    assert server.parameters[0]["keepouts"] == [str(mission.keepout)]
    for name, others in (("global_costmap", ["speed"]), ("local_costmap", [])):
        costmap = parameters(steps)[name]
        assert costmap["filters"] == [*others, "keepout_filter"]
        assert costmap["keepout_filter.plugin"] == "nav2_costmap_2d::KeepoutFilter"
        assert costmap["keepout_filter.filter_info_topic"] == "/tb1/keepout_filter_info"
    assert read_map(tmp_path / bringup.arguments["map"]).cells[30, 90] == 0

    steps = nav2(host, replace(mission, keepout=None), ROBOT, **options)
    assert len(steps) == 1
    assert "filters" not in parameters(steps)["local_costmap"]


def test_zones_have_a_costly_margin_and_open_only_while_the_robot_is_inside(ros, mission):
    from geometry_msgs.msg import Point32, PolygonStamped
    from nav_msgs.msg import OccupancyGrid

    from gavel_bringup.keepout_server import MaskPublisher

    MaskPublisher(ros.node, Site.of(mission).keepout, ROBOT.radius)
    masks = ros.collect(OccupancyGrid, "/keepout_mask", latched=True)
    costmap = ros.node.create_publisher(PolygonStamped, "/global_costmap/published_footprint", 1)

    def values_with_robot_at(x, count):
        footprint = PolygonStamped()
        footprint.polygon.points = [Point32(x=x + dx, y=1.5) for dx in (-0.3, 0.3)]
        ros.wait_for(lambda: costmap.publish(footprint) or len(masks) == count, "the mask")
        mask = decode_map(masks[-1])
        return [mask.cells[mask.cell_at(x, 1.5)] for x in (3.6, 3.8, 4.5)]

    assert values_with_robot_at(3.9, 1) == [-1, 99, 100]
    assert values_with_robot_at(4.1, 2) == [-1, 99, 99]
    assert values_with_robot_at(3.9, 3) == [-1, 99, 100]

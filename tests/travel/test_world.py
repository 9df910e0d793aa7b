from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from PIL import Image
from scipy.spatial.transform import Rotation

from gavel.cli import main
from tests.support.floors import cluttered, two_rooms, write_map

ROOT = Path(__file__).parents[2]
WORLDS = ["office.world", "office.sdf", "hall.world", "hall.sdf"]


def make_world(map, out, *options):
    return CliRunner().invoke(main, ["world", str(map), "--out", str(out), *options])


def rasterise(world, tag, shape, resolution, origin):
    """The cells whose centres a lidar 0.17 m above the floor would find inside a box."""
    rows, columns = np.indices(shape)
    x, y = origin[0] + (columns + 0.5) * resolution, origin[1] + (rows + 0.5) * resolution
    walls, edges = np.zeros(shape, dtype=bool), []
    for solid in ElementTree.parse(world).iterfind(f".//{tag}/geometry/box/../.."):
        pose = np.array(solid.findtext("pose").split(), dtype=float)
        half = np.array(solid.findtext(".//size").split(), dtype=float) / 2
        assert not pose[3:].any()
        assert pose[2] - half[2] <= 0.17 <= pose[2] + half[2]
        walls |= (abs(x - pose[0]) < half[0]) & (abs(y - pose[1]) < half[1])
        edges += [(pose[:2] + side * half[:2] - origin[:2]) / resolution for side in (-1, 1)]
    np.testing.assert_allclose(edges, np.round(edges), atol=1e-3)
    return walls


@pytest.mark.parametrize("name", WORLDS)
def test_bundled_world_is_what_the_command_makes(tmp_path, name):
    assert make_world(ROOT / "maps" / f"{Path(name).stem}.yaml", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_text() == (ROOT / "worlds" / name).read_text()


@pytest.mark.parametrize("tag", ["collision", "visual"])
@pytest.mark.parametrize("name", WORLDS)
def test_bundled_world_rasterises_to_its_map(name, tag):
    keys = yaml.safe_load((ROOT / "maps" / f"{Path(name).stem}.yaml").read_text())
    with Image.open(ROOT / "maps" / keys["image"]) as image:
        black = np.asarray(image)[::-1] == 0
    found = rasterise(ROOT / "worlds" / name, tag, black.shape, keys["resolution"], keys["origin"])
    assert np.array_equal(found, black)


@pytest.mark.parametrize("seed", range(3))
def test_ragged_map_far_from_zero_comes_back_cell_for_cell(tmp_path, seed):
    walls, origin = cluttered(seed), [-4321.01, 77.7, 0]
    make_world(write_map(tmp_path, walls, resolution=0.03, origin=origin), tmp_path / "a.sdf")
    found = rasterise(tmp_path / "a.sdf", "collision", walls.shape, 0.03, origin)
    assert np.array_equal(found, walls)


def test_five_straight_walls_are_five_boxes(tmp_path):
    result = make_world(write_map(tmp_path, two_rooms()), tmp_path / "new" / "a.world")
    assert result.output.endswith("a.world: 5 boxes, for Gazebo Classic.\n")


def test_only_harmonic_has_plugins_and_neither_refers_to_another_file(tmp_path):
    plugins = {}
    for gazebo in ("classic", "harmonic"):
        make_world(write_map(tmp_path, two_rooms()), tmp_path / "a.world", "--gazebo", gazebo)
        world = ElementTree.parse(tmp_path / "a.world")
        assert world.find(".//uri") is None
        plugins[gazebo] = {p.get("filename"): p.get("name") for p in world.iterfind("world/plugin")}
    assert plugins["classic"] == {}
    assert plugins["harmonic"] == {
        "gz-sim-physics-system": "gz::sim::systems::Physics",
        "gz-sim-user-commands-system": "gz::sim::systems::UserCommands",
        "gz-sim-scene-broadcaster-system": "gz::sim::systems::SceneBroadcaster",
        "gz-sim-sensors-system": "gz::sim::systems::Sensors",
        "gz-sim-imu-system": "gz::sim::systems::Imu",
    }


@pytest.mark.parametrize("name", ["map.yaml", "map.png"])
def test_map_is_never_overwritten(tmp_path, name):
    map = write_map(tmp_path, two_rooms())
    before = (tmp_path / name).read_bytes()
    assert make_world(map, tmp_path / name).exit_code == 2
    assert (tmp_path / name).read_bytes() == before


def test_missing_map_and_unwritable_output_each_get_a_message(tmp_path):
    missing = make_world(tmp_path / "none.yaml", tmp_path / "a.sdf")
    assert (missing.exit_code, "no such file" in missing.output) == (2, True)
    blocked = make_world(write_map(tmp_path, two_rooms()), tmp_path / "map.png" / "a.sdf")
    assert (blocked.exit_code, "cannot be written" in blocked.output) == (1, True)


def test_output_that_cannot_even_be_looked_up_gets_a_message(tmp_path):
    result = make_world(write_map(tmp_path, two_rooms()), tmp_path / ("long" * 100))
    assert (result.exit_code, "cannot be written" in result.output) == (1, True)


@pytest.mark.parametrize(
    ("name", "camera", "width"),
    [("hall.sdf", ".//camera_pose", 90), ("hall.world", ".//gui/camera/pose", 60)],
)
def test_the_windows_camera_sees_every_wall(name, camera, width):
    """`width` is that Gazebo's field of view in degrees, in a window of 16 to 9."""
    world = ElementTree.parse(ROOT / "worlds" / name)
    *eye, _, pitch, yaw = map(float, world.findtext(camera).split())
    turn = Rotation.from_euler("ZY", [yaw, pitch]).inv()
    walls = world.iterfind(".//model[@name='walls']//visual/pose")
    seen = turn.apply(np.array([pose.text.split()[:3] for pose in walls], dtype=float) - eye)
    sideways, upwards = (np.abs(seen[:, 1:]) / seen[:, :1]).max(axis=0) / np.tan(
        np.radians(width / 2)
    )
    assert 0.3 < max(sideways, upwards * 16 / 9) < 1

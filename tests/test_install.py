"""Set-up and packaging."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tools import prepare

ROOT = Path(__file__).parents[1]
# Of Nav2 for Jazzy, and of Open-RMF, whose are the same from Humble on.
TYPE_HASHES = """
nav2_msgs/action/NavigateToPose a56dba8a3234a1215e610180dc703ae25bbf406dded8b54887891c9732857eab
nav2_msgs/action/DockRobot d4398769495d327a0cba210e3cf1055ac742ec8a3eccc683f88b1c730b1d6405
nav2_msgs/action/UndockRobot fe446bf5f84bbdc08b5a1123365e3c9b1e522e50a412d64c36995f808df915a2
nav2_msgs/srv/LoadMap eb875de5ea9bb394573effc3f239015b19869dd7a8988136768372c6ef907ec1
nav2_msgs/srv/ClearEntireCostmap 553f54f9cadab44553fdf5627433fcb6701f71c1fc2eb55a7b4a004fdeeab952
rmf_door_msgs/msg/DoorState 1cb9d98f19c66cbc1f9acb16faaa90c63a7b65021bd26c69958d96f0a0388bb2
rmf_door_msgs/msg/DoorRequest 3145b5d97064f89b0a0db953b8167ddeeefbc2914c24a603c3bdc51f122f143e
rmf_lift_msgs/msg/LiftState ce0553cd08eeeb321bdae554efdb6d2ebb2be9755df2e34895cbef55b51f4c06
rmf_lift_msgs/msg/LiftRequest e8f1e0aa4d172703d0d7840c1876448c6c5d75ab58955faf7de7dddc17c096ac
"""


def sourced(prefix, distribution, *packages):
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package in packages:
        (index / package).touch()
    return {"ROS_DISTRO": distribution, "AMENT_PREFIX_PATH": str(prefix), "PATH": str(prefix)}


@pytest.mark.parametrize(("name", "digest"), [*map(str.split, TYPE_HASHES.strip().splitlines())])
def test_a_stand_in_interface_is_the_real_one_on_the_wire(name, digest):
    description = Path(sys.prefix, f"share/{name}.json")
    if not description.exists():
        pytest.skip("that stand-in is not built in this environment")
    hashes = json.loads(description.read_text())["type_hashes"]
    assert {"type_name": name, "hash_string": f"RIHS01_{digest}"} in hashes


def test_a_sourced_ros_comes_before_the_wheels(tmp_path):
    environment = sourced(tmp_path, "humble", "rclpy")
    assert prepare.choose_ros(environment, "Linux", "aarch64", "3.10")[:2] == ("humble", tmp_path)
    assert prepare.choose_ros({}, "Linux", "x86_64", "3.10").is_wheels


@pytest.mark.parametrize(
    ("platform", "reason"),
    [
        (("Darwin", "arm64", "3.12"), "Darwin on arm64"),
        (("Linux", "aarch64", "3.12"), "Linux on aarch64"),
        (("Linux", "x86_64", "3.14"), "Python 3.14"),
    ],
)
def test_without_wheels_set_up_says_why_and_needs_no_compiler(platform, reason):
    ros = prepare.choose_ros({}, *platform)
    assert reason in ros.why_missing
    assert "g++" not in prepare.missing_system_packages(ros, {"PATH": ""})


def test_missing_system_packages_have_their_apt_names(tmp_path):
    environment = sourced(tmp_path, "humble", "rclpy", "nav_msgs")
    missing = prepare.missing_system_packages(prepare.Ros("humble", tmp_path), environment)
    assert {"g++", "cmake", "ros-humble-nav2-msgs"} <= set(missing)
    assert "ros-humble-nav-msgs" not in missing


def test_a_package_is_rebuilt_for_a_message_or_after_a_failure_but_not_for_python(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(prepare, "STATE", tmp_path / "state")
    package, builds = tmp_path / "package", []
    package.mkdir()

    def build_after_writing(name, text, action=None):
        (package / name).write_text(text)
        action = action or (lambda: builds.append(text))
        prepare.step("package", prepare.build_inputs(package), "building", action)

    build_after_writing("Bid.msg", "int64 round")
    build_after_writing("node.py", "pass")
    build_after_writing("Bid.msg", "int32 round")
    with pytest.raises(prepare.SetupError, match="Failed: false"):
        build_after_writing("Bid.msg", "nonsense", lambda: prepare.run("false"))
    build_after_writing("Bid.msg", "int32 round")
    assert builds == ["int64 round", "int32 round", "int32 round"]


def test_every_package_has_the_same_version():
    version = re.search(r'(?m)^version = "(.+)"', (ROOT / "pyproject.toml").read_text())[1]
    manifests = [path.read_text() for path in ROOT.glob("src/*/package.xml")]
    assert [re.search("<version>(.+)</version>", text)[1] for text in manifests] == [version] * 3


def test_the_wheel_runs_a_bundled_example_away_from_the_checkout(tmp_path):
    if importlib.util.find_spec("hatchling") is None:
        pytest.skip("needs hatchling: run make setup")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {"gavel/data/config/gavel.yaml", "gavel/py.typed"} <= set(wheel.namelist())
    (tmp_path / "site/numba.py").write_text("raise ImportError('it would compile for a minute')")

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment)

    folder = python("-c", "from gavel import bundled; print(bundled.folder('examples'))")
    assert folder.decode().startswith(str(tmp_path))
    result = python("-m", "gavel", "simulate", "example:office", "--method", "pia", "--json")
    assert [task["status"] for task in json.loads(result)["tasks"]] == ["succeeded"] * 12

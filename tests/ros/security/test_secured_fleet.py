"""A fleet with the keys of `gavel keys`, over a middleware that has the security plugins."""

import os
import shutil

import pytest

from tests.support.fleets import task, write
from tests.support.lan_fleet import GAVEL, MULTICAST, LanFleet, lan_of

ROBOTS = ("tb1", "tb2")
TOKEN = "a-token-that-is-long-enough"
SILENCE = "no word from an auctioneer"


@pytest.fixture(scope="module")
def _middleware_with_security():
    """Fast DDS says in its headers how it was built."""
    pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

    from gavel_ros import fast_dds
    from gavel_ros.installation import prefix_with

    headers = ("fastrtps/config.h", "fastdds/config.hpp")
    for name in headers if fast_dds.is_chosen(os.environ) else ():
        prefix = prefix_with(os.environ, f"include/{name}")
        if prefix and "HAVE_SECURITY 0" in (prefix / "include" / name).read_text():
            pytest.skip("needs DDS Security, which the wheels' Fast DDS was built without")


@pytest.fixture
def fleet(_middleware_with_security, ros):
    with lan_of("base", *ROBOTS, "desk", "stranger") as lan:
        yield LanFleet(ros, lan, MULTICAST, lease=5, takeover_after=4)


def copied_keys(ros, fleet, *flags):
    """Each machine's folder, moved away from the others'."""
    made = ros.folder / "keys"
    assert fleet.ask("desk", "keys", fleet.mission, "--out", made, *flags)[0] == 0
    folders = [made / name for name in ("auctioneer", "operator", "watcher", "fleet")]
    folders += [made / "robots" / id for id in ROBOTS]
    copies = {each.name: shutil.move(each, ros.folder / f"{each.name}'s keys") for each in folders}
    shutil.rmtree(made)
    return copies


@pytest.mark.parametrize("open_nav2", [False, True])
def test_only_those_with_the_right_keys_command_a_fleet_before_and_after_a_failover(
    ros, fleet, open_nav2
):
    keys = copied_keys(ros, fleet, *["--open-nav2"] * open_nav2)
    auctioneer = fleet.start_node("base", "auctioneer", keys=keys["auctioneer"])
    for id in ROBOTS:
        fleet.start_base(id, keys=None if open_nav2 else keys[id])
        fleet.start_robot(id, keys=keys[id])
    fleet.watch("desk", keys=keys["watcher"])
    fleet.wait_for_both_tasks()

    order = write(ros.folder / "order.json", tasks=[task("more", 3, duration=0)])
    joining = ("-p", "open_network:=true", "-p", "speed:=1.0", "-p", "radius:=0.2")
    ghost = fleet.start_robot("ghost", *joining, at="stranger")
    for command in (("submit", order), ("robot", "pause", "tb1")):
        status, said = fleet.ask("stranger", *command, "--timeout", 5)
        assert (status, SILENCE in said) == (1, True), said
        status, said = fleet.ask("desk", *command, keys=keys["watcher"])
        assert (status, "do not allow a call of /gavel/" in said) == (2, True), said
    for wrong in ("watcher", "operator", "tb2"):
        impostor = fleet.start_robot("tb1", at="desk", keys=keys[wrong])
        assert ros.exit_status(impostor) == 2
        assert "do not allow this" in impostor.log.read_text()
    assert ghost.exit_status is None
    assert fleet.column("robot", "mode") == dict.fromkeys(ROBOTS, "active")
    assert "more" not in fleet.column("task", "status")
    for command in ("doctor", "history"):
        status, said = fleet.ask("desk", command, "--timeout", 30, keys=keys["watcher"])
        assert status == 0, said

    auctioneer.kill()
    ros.wait_for(lambda: fleet.status["auctioneer"] in ROBOTS, "a robot to take over")
    for command in (("submit", order), ("robot", "pause", "tb2")):
        status, said = fleet.ask("desk", *command, keys=keys["operator"])
        assert status == 0, said
    ros.wait_for(lambda: fleet.column("task", "status").get("more") == "succeeded", "the order")
    ros.wait_for(lambda: fleet.column("robot", "mode")["tb2"] == "paused", "the pause")
    assert not [child.log for child in ros.children if "Traceback" in child.log.read_text()]


def test_gavel_run_drives_secured_robots_from_one_machine(ros, fleet):
    keys = copied_keys(ros, fleet)
    for id in ROBOTS:
        fleet.start_base(id, keys=keys[id])
    flags = ("--method", "auction", "--out", ros.folder / "out")
    status, said = fleet.ask("base", "run", fleet.mission, *flags, keys=keys["fleet"])
    assert (status, "2 of 2 tasks" in said) == (0, True), said


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_a_console_with_a_watchers_keys_shows_the_fleet_and_refuses_to_command_it(ros, fleet):
    keys = copied_keys(ros, fleet)
    fleet.start_node("base", "auctioneer", "-p", "discovery_timeout:=0.5", keys=keys["auctioneer"])
    console = ("env", f"GAVEL_TOKEN={TOKEN}", f"XDG_STATE_HOME={ros.folder}", *GAVEL, "console")
    fleet.start("desk", *console, "--port", 8470, keys=keys["watcher"])

    def request(path, *more):
        curl = ("curl", "-s", "--noproxy", "*", "-H", f"Authorization: Bearer {TOKEN}", *more)
        child = fleet.start("desk", *curl, f"http://127.0.0.1:8470/api/{path}")
        ros.exit_status(child)
        return child.log.read_text()

    ros.wait_for(lambda: "west" in request("status"), "the console's status")
    assert "do not allow a call of /gavel/cancel" in request("tasks/west", "-X", "DELETE")

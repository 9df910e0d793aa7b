"""`gavel keys`, read back with the DDS Security specification's rules and with OpenSSL."""

import shutil
import subprocess
from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from click.testing import CliRunner

from gavel.cli import main
from gavel.protocol.wire import SERVICES, TOPICS
from tests.support.fleets import robot, write

MACHINES = ("auctioneer", "robots/a", "robots/ab", "operator", "watcher", "fleet")
GOAL = "rq/a/navigate_to_pose/_action/send_goalRequest"


@pytest.fixture
def make(tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("ab", 5)], tasks=[])

    def run(*flags, out=tmp_path / "keys"):
        return CliRunner().invoke(main, ["keys", str(mission), "--out", str(out), *flags])

    return run


def enclave(tmp_path, machine):
    return tmp_path / "keys" / machine / "enclaves" / "gavel" / machine


def who_may(tmp_path, action, topic):
    def may(machine):
        document = ElementTree.parse(enclave(tmp_path, machine) / "permissions.xml")
        assert document.findtext(".//default") == "DENY"
        patterns = document.iterfind(f".//allow_rule/{action}/topics/topic")
        return any(fnmatchcase(topic, pattern.text) for pattern in patterns)

    return [machine for machine in MACHINES if may(machine)]


def test_each_machine_has_only_its_own_rights(make, tmp_path):
    assert "Nav2 and drivers are covered" in make("--no-failover").output
    for name, _ in SERVICES.values():
        callers = who_may(tmp_path, "publish", f"rq{name}Request")
        assert callers == ["auctioneer", "operator", "fleet"]
        assert who_may(tmp_path, "publish", f"rr{name}Reply") == ["auctioneer", "fleet"]
    assert who_may(tmp_path, "publish", GOAL) == ["robots/a", "fleet"]
    assert who_may(tmp_path, "publish", "rt/ab/cmd_vel") == ["robots/ab", "fleet"]
    assert who_may(tmp_path, "publish", "rt/gavel/robots") == ["robots/a", "robots/ab", "fleet"]
    assert who_may(tmp_path, "publish", "rt/gavel/status") == ["auctioneer", "fleet"]
    assert who_may(tmp_path, "publish", "rq/gavel/auctioneer/set_parametersRequest") == []
    assert who_may(tmp_path, "publish", "rt/clock") == []
    assert "watcher" in who_may(tmp_path, "subscribe", "rt/gavel/status")


def test_every_topic_of_the_protocol_has_a_writer_and_a_reader_and_no_watcher_writes(
    make, tmp_path
):
    make()
    for name in (f"rt{topic.path('a')}" for topic in TOPICS.values()):
        writers = who_may(tmp_path, "publish", name)
        assert writers, name
        assert who_may(tmp_path, "subscribe", name), name
        assert not {"operator", "watcher"} & set(writers), name
    assert "robots/a" in who_may(tmp_path, "publish", "rt/ab/gavel/assignment")  # As a standby.


@pytest.mark.parametrize(("flags", "is_nav2_closed"), [((), True), (("--open-nav2",), False)])
def test_gavels_own_names_are_closed_even_where_nav2_is_open(make, tmp_path, flags, is_nav2_closed):
    assert ("left OPEN" not in make(*flags).output) == is_nav2_closed
    rules = ElementTree.parse(enclave(tmp_path, "robots/a") / "governance.xml")

    def is_closed(topic):
        matching = rules.iterfind(".//topic_rule")
        rule = next(each for each in matching if fnmatchcase(topic, each[0].text))
        return rule.findtext("enable_write_access_control") == "true"

    own = [f"rt{topic.path('a')}" for topic in TOPICS.values()]
    own += ["rq/gavel/submitRequest", "rq/a/perform_task/_action/send_goalRequest"]
    assert all(map(is_closed, [*own, "rq/a/executor/set_parametersRequest"]))
    assert is_closed(GOAL) == is_nav2_closed


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_keys_that_were_handed_out_accept_a_robot_that_is_added_later(make, tmp_path):
    make()
    old = shutil.copytree(enclave(tmp_path, "robots/a"), tmp_path / "old")
    assert make("--robot", "late", "--allow", "/lift/*").exit_code == 0
    new = enclave(tmp_path, "robots/late")
    for check in (
        ("verify", "-CAfile", old / "identity_ca.cert.pem", new / "cert.pem"),
        ("verify", "-CAfile", new / "identity_ca.cert.pem", old / "cert.pem"),
        (
            "smime",
            "-verify",
            "-CAfile",
            old / "permissions_ca.cert.pem",
            "-in",
            new / "permissions.p7s",
        ),
    ):
        subprocess.run(["openssl", *check], check=True, capture_output=True)
    assert (old / "key.pem").read_text() == (enclave(tmp_path, "robots/a") / "key.pem").read_text()
    assert "robots/a" in who_may(tmp_path, "publish", "rt/lift/call")


def test_keys_for_one_more_robot_change_nobody_s_rights_unless_a_flag_says_so(make, tmp_path):
    def rules(machine):
        folder = enclave(tmp_path, machine)
        rule = ElementTree.parse(folder / "permissions.xml").find(".//allow_rule")
        return ElementTree.tostring(rule), (folder / "governance.xml").read_bytes()

    make("--no-failover", "--open-nav2", "--allow", "/tf", "--robot", "early")
    before = rules("robots/a")
    assert "may also use: /tf" in make("--robot", "late").output
    assert rules("robots/a") == before
    for id in ("early", "late"):
        assert who_may(tmp_path, "publish", f"rt/{id}/cmd_vel") == ["fleet"]
    assert b"rt/gavel/status" not in rules("robots/late")[0]
    assert "are covered" in make("--failover", "--no-open-nav2").output
    assert "robots/a" in who_may(tmp_path, "publish", "rt/gavel/status")


def test_a_machines_folder_is_private_and_holds_no_key_but_its_own(make, tmp_path):
    make()
    secrets = [file for file in tmp_path.rglob("*.pem") if "PRIVATE" in file.read_text()]
    assert len({file.read_text() for file in secrets}) == len(secrets) == len(MACHINES) + 1
    for machine in (*MACHINES, "authority"):
        folder = tmp_path / "keys" / machine
        [secret] = [file for file in secrets if folder in file.parents]
        assert (folder.stat().st_mode & 0o77, secret.stat().st_mode & 0o77) == (0, 0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--robot", "../up"), "cannot be a robot's id"),
        (("--robot", "gavel"), "cannot be a robot's id"),
        (("--robot", "a__b"), "cannot be a robot's id"),
        (("--robot", "rviz"), "one of ROS's tools"),
        (("--robot", "r" * 51), "50 letters at most"),
        (("--allow", "/*"), "a full name outside /gavel"),
        (("--allow", "/gavel/submit"), "a full name outside /gavel"),
    ],
)
def test_a_name_that_would_widen_the_rights_is_refused(make, tmp_path, flags, message):
    result = make(*flags)
    assert (result.exit_code, message in result.output) == (2, True)
    assert not (tmp_path / "keys").exists()


def test_a_folder_of_other_files_is_left_alone(make, tmp_path):
    assert "holds other files" in make(out=tmp_path).output
    assert [file.name for file in tmp_path.iterdir()] == ["m.json"]

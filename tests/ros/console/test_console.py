"""The tutorial's live fleet: Chromium against real nodes with simulated robots."""

import json
import os
import re
import shlex
import shutil
import signal
import socket

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from tests.support import tutorial
from tests.support.analysis import gavel
from tests.support.console import client_in
from tests.support.fleets import Run, robot, wait_until, write

LATER = "id,at,earliest_start\ndust,lab,9 h\nwater,{},9 h\n"


def test_a_fleet_is_commanded_from_the_page_through_a_failover(page, tmp_path, ros_domain):
    if not shutil.which("curl"):
        pytest.skip("needs: apt install curl")
    tutorial.shell(tutorial.PREPARE, tmp_path)
    program, command, mission, *flags = shlex.split(tutorial.RUN)
    assert (program, command, flags.pop()) == ("gavel", "run", "--open")
    (mission := tmp_path / "site" / mission).write_text(tutorial.MISSION)
    with Run(tmp_path, mission, *flags, "--port", 0) as run:
        run.wait_for("Each address works once")
        api, watching = client_in(run.told), client_in(run.told, "To watch only")
        page.open(api.address)
        page.see("#events", "The mission starts")

        page.click("#order-open")
        page.click_map(8.6, 3.8)
        page.click_map(14.6, 2.2)
        page.find("#order-form [name=priority]").send_keys("u")
        page.click("#order-send")
        page.see("#story", "order-", "kitchen", "-pickup")
        order = page.texts("#story h2")[0][:14]
        page.see("#map .granted[d]")

        (table := tmp_path / "later.csv").write_text(LATER.format("kitchn"))
        page.choose_file(table)
        page.see("#import-rows tr", "3", '"kitchn" is not a place')
        assert not page.run("return document.querySelector('#import-send:enabled')")
        assert api("GET", "/api/tasks/dust").status == 404
        table.write_text(LATER.format("kitchen"))
        page.choose_file(table)
        page.click("#import-send", "Send 2 tasks")
        page.click("#tasks .link", "dust")
        page.click("#story button", "Cancel")
        page.click("#question-yes")
        page.see("#tasks tr", "dust", "cancelled")

        requests = tutorial.REQUESTS.replace("http://127.0.0.1:8470", api.url)
        requests = requests.replace("~/.local/state", os.environ["XDG_STATE_HOME"])
        output = tutorial.shell(requests, tmp_path)
        assert '"accepted":true' in output
        assert '"task":"leak"' in output
        page.click("#tasks .link", order)
        page.see("#story li", f"has done {order}.")
        page.see("#story h2", order, "done")

        page.click("[aria-label='Pause robot1']")
        page.see("#robots tr", "robot1", "paused")
        [auctioneer] = (pid for pid, line in run.processes().items() if "auctioneer.node" in line)
        os.kill(auctioneer, signal.SIGKILL)
        page.see("#events", "leads the fleet, in epoch")
        page.click("[aria-label='Resume robot1']")
        page.see("#fleet-note", "2 of 2")
        page.see("#link", "Live")
        status = api.ok("GET", "/api/status")
        assert status["epoch"] > 1

        [console] = (pid for pid, line in run.processes().items() if "gavel console" in line)
        os.kill(console, signal.SIGKILL)
        run.wait_for("The console has stopped. It starts again.")
        export = re.search("export .*", run.told)[0]
        printed = json.loads(
            tutorial.shell(f"{export}; gavel status --json --timeout 60", tmp_path)
        )
        assert printed.keys() == status.keys()
        assert [task.keys() for task in printed["tasks"][:1]] == [status["tasks"][0].keys()]
        page.see_none("#stale")
        page.click("[aria-label='Pause robot2']")
        page.see("#robots tr", "robot2", "paused")
        run.process.send_signal(signal.SIGINT)
        assert run.exit_status() == 0

    kept = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert {".mcap", ".log", ".html"} <= {file.suffix for file in kept}
    for token in (api.token, watching.token):
        assert not [file for file in kept if token.encode() in file.read_bytes()]


def test_a_console_that_cannot_start_starts_no_robot(tmp_path, ros_domain):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)])
    assert "Add --console" in gavel("run", mission, "--port", 0, exit_status=2).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with Run(tmp_path, mission, "--sim", "--console", "--port", port) as run:
            wait_until(lambda: run.process.poll(), "the run to end")
            assert run.exit_status() == 2
    assert f"port {port} is in use" in run.told
    assert "Starting" not in run.told

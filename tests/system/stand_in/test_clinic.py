"""The clinic's morning over DDS, with the people in it: on the console, a phone and a webhook."""

import re
import signal

import pytest

from gavel.analysis.bags.reader import read_bag
from tests.support import tutorial
from tests.support.analysis import gavel_json, needs_bags
from tests.support.console import client_in
from tests.support.fleets import Run, wait_until
from tests.support.receiver import SECRET, Receiver

pytestmark = [needs_bags, pytest.mark.usefixtures("ros_domain")]

BREAKFAST = {f"breakfast_{ward}{half}" for ward in "ab" for half in ("", "-pickup")}
SWAB = {"id": "swab", "from": "ward_a", "to": "lab", "confirm": True, "robot": "spare"}


def test_a_new_robot_takes_a_confirmed_load_round_a_closed_hall(page, tmp_path, monkeypatch):
    monkeypatch.setenv("GAVEL_WEBHOOK_SECRET", SECRET)
    with Receiver() as receiver:
        receiver.status = None
        flags = "--sim", "--speedup", 10, "--standing", "--console", "--port", 0
        with Run(tmp_path, "example:clinic", *flags, "--webhook", receiver.url) as run:
            run.wait_for("The mission starts")
            api, export = client_in(run.told), re.search("export .*", run.told)[0]
            page.open(api.address)
            page.see("#map .parts text", "east_hall")
            page.click_map(15, 6)
            page.click("#story button", "Close it")
            page.see("#map .parts text", "east_hall (closed)")
            tutorial.shell(f"{export}; gavel robot add spare at=1,9 speed=1 radius=0.25", tmp_path)
            api.ok("POST", "/api/tasks", SWAB)
            page.see("#needs-list li", "ebhook")

            phone = tutorial.shell("gavel address --confirm", tmp_path).split()[-1]
            page.open(phone, width=390, height=750, has_touch=True)
            page.see("#waiting h2", "spare waits at ward_a")
            page.click("#waiting button", "Loaded")
            api.until("swab-pickup", "succeeded")
            assert not receiver.taken
            receiver.status = 204
            page.see("#waiting h2", "spare waits at lab")
            page.click("#waiting button", "Unloaded")
            assert api.until("swab", "succeeded")["code"] == "confirmed"
            wait_until(lambda: ("task.succeeded", "swab") in receiver.ends(6), "the last webhook")
            run.process.send_signal(signal.SIGINT)
            assert run.exit_status() == 0

    numbers = [each["number"] for each in receiver.taken.values()]
    assert numbers == list(range(1, len(numbers) + 1))
    done = {name for kind, name in receiver.ends(6) if kind == "task.succeeded"}
    assert done >= {*BREAKFAST, "swab-pickup", "swab"}
    _, x, y = read_bag(run.out / "bag").tracks["spare"].T
    assert not ((x > 13.5) & (x < 17) & (y > 5) & (y < 7.4)).any()
    assert (x.max() > 10_000, y[x < 100].max() > 11.6) == (True, True)  # Upstairs, and round.


def test_the_plan_predicts_the_simulated_day():
    plan, run = (gavel_json(command, "example:clinic") for command in ("plan", "simulate"))
    assert {task["status"] for task in run["tasks"]} == {"succeeded"}
    for figure in ("makespan", "distance"):
        assert plan[figure] == pytest.approx(run[figure], rel=0.1)

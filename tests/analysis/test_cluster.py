"""`gavel compare` and `gavel risk` on a real Dask cluster, which keeps to the loopback."""

import os
import shutil
import signal

import pytest

import gavel as api
from gavel import bundled
from gavel.analysis import workers
from tests.support.analysis import gavel, gavel_json
from tests.support.fleets import robot, task, write

distributed = pytest.importorskip("distributed", reason="needs: pip install distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


def test_risk_is_the_same(cluster, tmp_path):
    tasks = [task(f"t{n}", 20 * n, latest_finish=27 * n) for n in range(1, 4)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    noise = write(tmp_path / "noise.json", noise=0.3)
    words = ("risk", mission, "--method", "auction", "--faults", noise, "--runs", 30)
    assert gavel_json(*words, "--cluster", cluster.scheduler_address) == gavel_json(*words)


def test_the_workers_need_neither_the_map_nor_the_rules_file(cluster, tmp_path, monkeypatch):
    folder = tmp_path / "files"
    shutil.copytree(bundled.folder("maps"), folder)
    (folder / "rule.py").write_text("def bid(robot, before, after): return after.finish")
    office = api.load(bundled.folder("examples") / "office.yaml")
    mission = api.Mission(office.robots, office.tasks, map=folder / office.map.name, traffic=False)
    choices = {"method": "pia", "bid_rule": f"{folder / 'rule.py'}:bid", "progress": False}
    here, connect = api.compare(mission, **choices), workers.Workers._connect
    monkeypatch.setattr(
        workers.Workers, "_connect", lambda *a: shutil.rmtree(folder) or connect(*a)
    )
    there = api.compare(mission, cluster=cluster.scheduler_address, **choices)
    assert there.runs["makespan"] == here.runs["makespan"]


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(workers, "code_digest", lambda: "of an edited Gavel")
    words = ("compare", "example:hall-8", "--method", "pia", "--cluster", cluster.scheduler_address)
    assert "has another Gavel" in gavel(*words, exit_status=1).stderr


def test_the_table_is_the_same_although_a_worker_is_killed_half_way(cluster, monkeypatch):
    missions = [api.generate(tasks=20, robots=3, seed=seed) for seed in range(10)]
    methods = ["tessi", "pia", "greedy", "auction"]
    victims = [cluster.workers[0].pid]

    def kill_half_way(description, total):
        done = []

        def advance(steps):
            done.append(steps)
            if len(done) == total // 2:
                os.kill(victims.pop(), signal.SIGKILL)

        return advance

    here = api.compare(missions, method=methods, jobs=1, progress=False).runs
    monkeypatch.setattr("gavel.analysis.comparison.comparing.untracked", kill_half_way)
    address = cluster.scheduler_address
    there = api.compare(missions, method=methods, cluster=address, progress=False).runs
    assert not victims
    del here["planning_seconds"], there["planning_seconds"]
    assert there == here

"""What `import gavel` offers."""

import re
from pathlib import Path

import pytest

import gavel

ROOT = Path(__file__).parents[1]
EMPTY = gavel.Mission((gavel.Robot("r", gavel.Pose(0, 0)),))


def test_the_python_api_plans_and_simulates_a_mission_built_in_code():
    mission = gavel.Mission(
        (gavel.Robot("r", gavel.Pose(0, 0), speed=2.0),), (gavel.Task("t", gavel.Pose(6, 8), 3.0),)
    )
    assert gavel.plan(mission).makespan == gavel.simulate(mission).makespan == 8


def test_even_two_tasks_get_a_search_that_finds_their_better_order():
    tasks = (
        gavel.Task("late", gavel.Pose(1, 0), earliest_start=25),
        gavel.Task("far", gavel.Pose(15, 0)),
    )
    mission = gavel.Mission((gavel.Robot("r", gavel.Pose(0, 0), speed=1.0),), tasks)
    assert gavel.simulate(mission, objective="makespan").makespan == 29


def test_each_rule_of_recovery_is_the_one_that_is_used(tmp_path):
    faults = tmp_path / "faults.yaml"
    faults.write_text("faults: [{time: 1, kind: block, robot: near, for: 500}]")
    robots = [gavel.Robot(id, gavel.Pose(x, 0), speed=1.0) for id, x in (("near", 0), ("far", 15))]
    nearby = gavel.Task("nearby", gavel.Pose(6, 0), duration=30, robot="far")
    mission = gavel.Mission(robots, [gavel.Task("t", gavel.Pose(5, 0), latest_finish=200), nearby])

    def reauctions_and_finish(recovery):
        run = gavel.simulate(mission, faults=faults, recovery=recovery, method="auction")
        return run.reauctions, run.tasks["t"].finish

    full, thesis, none = map(reauctions_and_finish, ("full", "thesis", "none"))
    assert (full, none) == (reauctions_and_finish(True), reauctions_and_finish(False))
    assert none == (0, None)
    assert full[1] < 100 < thesis[1]  # The thesis waits until "near" cannot arrive.


def test_the_python_api_refuses_a_bad_mission():
    task = gavel.Task("t", gavel.Pose(1, 1), after=("missing",))
    with pytest.raises(gavel.InputError, match="missing"):
        gavel.simulate(gavel.Mission((gavel.Robot("r", gavel.Pose(0, 0)),), (task,)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gavel.plan("mission.yaml"), "gavel.load"),
        (lambda: gavel.plan(EMPTY, metod="pia"), 'Did you mean "method"'),
        (lambda: gavel.simulate(EMPTY, faults={"noise": 0.1}), "path of a file, not a dict"),
        (lambda: gavel.simulate(EMPTY, recovery="off"), "not one of auto, full, thesis, none"),
        (lambda: gavel.simulate(EMPTY, recovery=None), "not one of auto, full, thesis, none"),
        (lambda: gavel.simulate(EMPTY, margn=5), 'Did you mean "margin"'),
        (lambda: gavel.generate("window"), 'Did you mean "windows"'),
        (lambda: gavel.generate(robots=0), "robots must be a whole number from 1"),
        (lambda: gavel.compare(EMPTY, methods=["pia"]), 'Did you mean "method"'),
        (lambda: gavel.compare([]), "no mission"),
        (lambda: gavel.simulate(EMPTY, failover="no"), "True or False"),
        (lambda: gavel.simulate(EMPTY, method="tessi", batch_size=2), "batch_size is for plan"),
    ],
)
def test_a_bad_argument_is_refused_with_its_remedy(call, words):
    with pytest.raises(gavel.InputError, match=words):
        call()


def test_the_manuals_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    from_file, in_code = re.findall(r"(?s)```python\n(.*?)```", Path("docs/python.md").read_text())
    names = {}
    exec(from_file, names)
    assert names["run"].succeeded == 12
    exec(in_code, names)
    visits = gavel.plan(names["mission"], method="auction").schedules["tb1"]
    assert [visit.task for visit in visits] == ["pick", "drop"]

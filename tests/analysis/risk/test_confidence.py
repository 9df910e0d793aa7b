import pytest

from gavel.analysis.risk.confidence import confident_plan, with_noise
from gavel.mission import Faults
from gavel.planning import PlanOptions
from gavel.planning.generate import combined_mission, delivery_mission, windows_mission
from gavel.travel.site import Site
from tests.support.analysis import by_task, chain_of_legs, gavel, gavel_json
from tests.support.check_plan import check_plan
from tests.support.fleets import robot, task, write

AUCTION = ("--method", "auction")
SURE = ("--confidence", 0.95)


@pytest.fixture
def noise(tmp_path):
    return write(tmp_path / "noise.json", noise=0.3)


def orders(plan):
    return {id: [visit["task"] for visit in visits] for id, visits in plan["schedules"].items()}


@pytest.mark.parametrize(("deadline", "is_promised"), [(155, False), (175, True)])
def test_one_leg_is_promised_from_its_95th_percentile_on(tmp_path, noise, deadline, is_promised):
    """That of a trip of 100 s is 100 * exp(1.645 * 0.3) = 164 s."""
    tasks = [task("t", 100, duration=0, latest_finish=deadline)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    plan = gavel_json("plan", mission, *AUCTION, *SURE, "--faults", noise)
    assert plan["schedules"]["r"] == [{"task": "t", "start": 100, "finish": 100}] * is_promised
    if not is_promised:
        assert "it would start by 155 s in 9" in plan["unallocated"][0]["reason"]


def test_a_promise_counts_the_risk_of_the_tasks_before_it(tmp_path, noise):
    """Each leg of 20 s has 36 s, and so a chance of 97.5%. Three in a row have 92.7%."""
    tasks = chain_of_legs(3, due=46)
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    plan = gavel_json("plan", mission, *AUCTION, "--confidence", 0.94, "--faults", noise)
    [left_out] = plan["unallocated"]
    assert left_out["task"] == "t2"
    assert "it and all that it comes after would be in time in 9" in left_out["reason"]


def test_the_task_at_risk_goes_first(tmp_path, noise):
    """Going left first is the shortest way, and leaves 2 s in hand."""
    tasks = [task("easy", -20, duration=0), task("tight", 60, duration=0, latest_finish=102)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    assert orders(gavel_json("plan", mission, *AUCTION)) == {"r": ["easy", "tight"]}
    careful = (mission, *AUCTION, *SURE, "--faults", noise)
    assert orders(gavel_json("plan", *careful)) == {"r": ["tight", "easy"]}
    run = by_task(gavel_json("simulate", *careful))
    assert run["tight"]["start"] < run["easy"]["start"]


def test_a_task_that_is_not_promised_is_still_tried(tmp_path):
    tasks = [task("t", 100, duration=0, latest_finish=155)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    spread = write(tmp_path / "c.json", robots={"r": {"spread": 0.3}})
    flags = (*AUCTION, *SURE, "--calibration", spread)
    assert orders(gavel_json("plan", mission, *flags)) == {"r": []}
    assert gavel_json("risk", mission, *flags, "--runs", 20)["tasks"][0]["p_fail"] < 0.3


def test_promises_are_kept_far_more_often(tmp_path, noise):
    mission = tmp_path / "m.json"
    mission.write_text(gavel("generate", "windows", "--tasks", 12, "--robots", 4).stdout)

    def missed(*flags):
        promised = orders(
            gavel_json("plan", mission, *AUCTION, *flags, *("--faults", noise) * bool(flags))
        )
        risks = by_task(
            gavel_json("risk", mission, *AUCTION, *flags, "--faults", noise, "--runs", 15)
        )
        return sum(risks[name]["p_fail"] for order in promised.values() for name in order)

    assert missed(*SURE) < missed() / 2


@pytest.mark.parametrize("make", [windows_mission, combined_mission, delivery_mission])
@pytest.mark.parametrize("seed", range(3))
def test_confident_plans_pass_the_checker(make, seed):
    mission = with_noise(make(24, 2, seed=seed), Faults(noise=0.6))
    plan = confident_plan(mission, PlanOptions(method="auction"), Site(), 0.95)
    assert any(plan.schedules.values())
    check_plan(mission, plan.to_json())


@pytest.mark.parametrize("command", ["plan", "simulate", "risk"])
def test_a_confidence_needs_a_spread_and_a_probability(noise, command):
    words = (command, "example:hall-8", *AUCTION)
    assert "gavel calibrate" in gavel(*words, *SURE, exit_status=2).stderr
    outcome = gavel(*words, "--confidence", 95, "--faults", noise, exit_status=2)
    assert "such as 0.95, not 95" in outcome.stderr


@pytest.mark.parametrize("entry", [{}, {"new": {"speed": 1}}])
@pytest.mark.parametrize(("deadline", "is_promised"), [(62, False), (90, True)])
def test_a_robot_that_was_never_measured_varies_as_the_others_do(
    tmp_path, entry, deadline, is_promised
):
    """Only "new" is near. With the widest spread, its 50 s may be 50 * exp(1.645 * 0.3) = 82 s."""
    robots = [robot("steady", -500), robot("erratic", -500), robot("new", 0)]
    tasks = [task("t", 50, duration=0, latest_finish=deadline)]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    measured = {"steady": {"spread": 0.05}, "erratic": {"spread": 0.3}, **entry}
    flags = (*AUCTION, *SURE, "--calibration", write(tmp_path / "c.json", robots=measured))
    assert orders(gavel_json("plan", mission, *flags))["new"] == ["t"] * is_promised
    assert 'no spread for "new"' in gavel("plan", mission, *flags).stderr


def test_a_robot_that_was_measured_as_steady_stays_so(tmp_path):
    tasks = [task("t", 50, duration=0, latest_finish=51)]
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("b", 0)], tasks=tasks)
    calibration = write(tmp_path / "c.json", robots={"a": {"spread": 0.3}, "b": {"spread": 0}})
    plan = gavel_json("plan", mission, *AUCTION, *SURE, "--calibration", calibration)
    assert orders(plan) == {"a": [], "b": ["t"]}

"""`gavel.read_bag` and `gavel report --csv DIR`."""

import pytest

import gavel as api
from tests.support.analysis import gavel, gavel_json, needs_bags
from tests.support.fleets import robot, task, write

pandas = pytest.importorskip("pandas", reason="needs: pip install pandas")
pytestmark = needs_bags

FORMULA = "=1+1"


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """The near robot wins the task and dies, and the far one does it."""
    folder = tmp_path_factory.mktemp("run")
    robots = [robot("near", 0), robot("far", 40)]
    mission = write(folder / "m.json", robots=robots, tasks=[task(FORMULA, 10)])
    faults = write(folder / "f.json", faults=[{"time": 1, "kind": "die", "robot": "near"}])
    gavel_json("simulate", mission, "--method", "auction", "--faults", faults, "--out", folder)
    return folder / "bag"


def test_pandas_takes_the_tables_as_they_are(bag):
    run = api.read_bag(bag)
    tasks, bids, trades, events, poses, charges = map(
        pandas.DataFrame, (run.tasks, run.bids, run.trades, run.events, run.poses, run.charges)
    )
    assert tasks.set_index("task").robot[FORMULA] == "far"
    assert bids[bids.won].robot.tolist() == ["near", "far"]
    first = bids[bids.award == 1].set_index("robot").bid
    assert first.to_dict() == pytest.approx({"near": (15 + 10) / 2, "far": (35 + 30) / 2})
    assert trades[["from_robot", "to_robot", "kind"]].values.tolist() == [
        ["near", "far", "handed_over"]
    ]
    assert events[events.kind == "succeeded"].time.tolist() == pytest.approx(tasks.finish.tolist())
    assert poses[poses.robot == "far"].x.iloc[[0, -1]].tolist() == pytest.approx([40, 10], abs=0.3)
    assert (len(charges), "charger" in charges) == (0, True)


def test_the_csv_files_hold_the_same_and_no_formula(bag, tmp_path):
    for _ in range(2):  # The second time replaces the first's.
        gavel("report", bag, "--csv", tmp_path / "tables")
    for name, table in api.read_bag(bag).by_name().items():
        expected, found = pandas.DataFrame(table), pandas.read_csv(tmp_path / f"tables/{name}.csv")
        assert (list(found), len(found)) == (list(expected), len(expected))
        for column in expected.select_dtypes("number"):
            assert found[column].tolist() == pytest.approx(expected[column].tolist(), nan_ok=True)
        if "task" in found:
            assert set(found.task.dropna()) == {f"'{FORMULA}"}


def test_what_is_no_bag_is_refused(tmp_path):
    with pytest.raises(api.InputError, match="no such bag"):
        api.read_bag(tmp_path / "absent")

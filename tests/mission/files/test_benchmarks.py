import pytest

from gavel.mission import Pose, Robot, Task, load

SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  25         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0       7          8          0          0        500          0
    1       3          4        900         10         20         15
    2       5          6         30         30         40         15
"""
VRPLIB = """NAME : tiny
DIMENSION : 3
CAPACITY : 1
SERVICE_TIME : 15
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 7 8
2 3 4
3 5 6
TIME_WINDOW_SECTION
1 0 500
2 10 20
3 30 40
DEPOT_SECTION
1
-1
EOF
"""


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB], ids=["Solomon", "VRPLIB"])
def test_the_due_date_is_the_latest_start_and_robots_wait_at_the_depot(write, text):
    path = write(text, "tiny.txt")
    mission = load(path, robots=2)
    assert mission.tasks == (Task("1", Pose(3, 4), 15, 10, 35), Task("2", Pose(5, 6), 15, 30, 55))
    assert mission.robots == (Robot("r1", Pose(7, 8), speed=1), Robot("r2", Pose(7, 8), speed=1))
    assert len(load(path).robots) == 10


def test_vrplib_may_put_the_depot_anywhere_and_give_each_service_time(write):
    path = write(
        "NODE_COORD_SECTION\n1 7 8\n2 3 4\nSERVICE_TIME_SECTION\n1 9\n2 0\nDEPOT_SECTION\n2\n-1",
        "tiny.vrp",
    )
    mission = load(path)
    assert (mission.robots[0].at, mission.tasks) == (Pose(3, 4), (Task("1", Pose(7, 8), 9),))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (SOLOMON.removesuffix("15\n"), 12, "needs 7 numbers, and has 6"),
        (SOLOMON.replace("900", "many"), 11, '"many" is not a number'),
        (SOLOMON.replace("    0       7", "    9       7"), 8, "the depot is missing"),
        (SOLOMON.replace("    2  ", "    1  "), 12, 'duplicate task id "1"'),
        (VRPLIB.replace("DIMENSION : 3", "DIMENSION : 4"), 2, "but 3 nodes follow"),
        (VRPLIB.replace("EUC_2D", "GEO"), 5, 'cannot measure "GEO"'),
        (VRPLIB.replace("3 30 40\n", ""), 12, "one row for each node"),
        (VRPLIB.replace("-1", "2"), 16, "one depot"),
        (VRPLIB.replace("EOF", "RELEASE_TIME_SECTION"), 17, "cannot honour"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_damaged_instance_is_refused(write, refusal, text, line, cause):
    (message,) = refusal(write(text, "tiny.txt"))
    assert message.startswith(f"tiny.txt:{line}: ")
    assert cause in message


def test_the_number_of_robots_is_checked(write, with_tasks, refusal):
    assert "from 1 to the limit" in refusal(write(SOLOMON, "tiny.txt"), robots=0)[0]
    assert "lists its own robots" in refusal(with_tasks(), robots=3)[0]


@pytest.mark.parametrize(("name", "files", "tasks"), [("solomon", 56, 100), ("homberger", 6, 1000)])
def test_the_published_instances_load(shared, name, files, tasks):
    sizes = [len(load(path).tasks) for path in (shared / "data" / name).iterdir()]
    assert sizes == [tasks] * files

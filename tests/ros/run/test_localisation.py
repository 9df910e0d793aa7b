"""A robot whose first pose is wrong, as when nobody has told AMCL where it is."""

from tests.support.fleets import Run, all_succeeded, robot, task, write
from tests.support.floors import two_rooms, write_map


def test_tasks_wait_while_a_robot_is_off_the_map_and_a_good_pose_starts_them(ros, tmp_path):
    from gavel_ros.processes import stop

    mission = write(
        tmp_path / "m.json",
        map=str(write_map(tmp_path, two_rooms(door_cells=16, door_row=32))),
        robots=[robot("ant", 1, 2, radius=0.2, speed=1.0)],
        tasks=[task("look", 2, 2, duration=0)],
    )
    elsewhere = write(tmp_path / "elsewhere.json", robots=[robot("ant", -50)])
    misplaced = ros.start_node("simulated_robots", mission=elsewhere)
    with Run(tmp_path, mission, "--method", "auction") as run:
        run.wait_for("ant is not localised")
        stop([misplaced])
        ros.start_node("simulated_robots", mission=mission)
        assert all_succeeded(run.result())

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import Submit
from gavel.protocol.result import RunResult
from gavel_ros.run.earlier_work import EarlierWork
from tests.support.runs import Run, robot, task


def test_a_stopped_fleets_shares_cover_the_tasks_that_its_status_lists_no_more():
    earlier = EarlierWork()

    def spy(time, machine, message):
        if isinstance(message, FleetStatus):
            earlier.hear(message)

    orders = [(10 * n + 1, Submit(n, (task(f"t{n}", 0, duration=6),))) for n in range(220)]
    options = {"standing": True, "method": "auction", "status_period": 200}
    run = Run([robot("r", 0)], [], requests=orders, spy=spy, **options)
    run.until(2400)
    earlier.hear(status := run.fleet.status())
    use = earlier.added_to(RunResult.from_status(status)).time_use["r"]
    assert len(status.tasks) < 220
    assert (use.working, use.idle) == pytest.approx((220 * 6, status.stamp - 220 * 6))

"""Failover in a fleet whose ledger is too long for one message."""

import pytest

from gavel.protocol.failover.replication_pages import TASKS_PER_PAGE
from gavel.protocol.messages import Replication
from gavel.protocol.requests import Cancel, Submit
from tests.support.runs import Run, fault, robot, task

ROBOTS = [robot(f"r{n}", 10 * n) for n in range(3)]
HISTORY = 350


def run_with_history(faults):
    """Many tasks end at once, and one more comes after every fault. Also gives what was sent."""
    old = tuple(task(f"old{n}", 5, after=("root",)) for n in range(HISTORY - 1))
    requests = [
        (1, Submit(1, (task("root", 5, submit_at=1e6), *old))),
        (2, Cancel(2, "root")),
        (150, Submit(3, (task("new", 5),))),
    ]
    sent = []

    def spy(time, machine, message):
        if isinstance(message, Replication):
            sent.append((time, len(message.changes.tasks)))

    run = Run(ROBOTS, [], faults, requests=requests, standing=True, method="auction", spy=spy)
    assert run.until(200)["new"].record.state == "succeeded"
    return run, sent


def test_a_takeover_does_not_send_voters_the_history_that_they_have():
    run, sent = run_with_history([fault("kill_auctioneer", 50)])
    assert len(run.told("took_over")) == 1
    assert sum(count for time, count in sent if 50 < time < 150) == 0


@pytest.mark.parametrize("loss", [0.0, 0.2])
def test_a_standby_that_was_away_gets_it_all_in_pages_even_if_it_restarts_meanwhile(loss):
    faults = [
        fault("disconnect", 0.5, 40, robot="r2"),
        fault("delay_messages", 40, 30, up_to=0.5, share=0.3),
        fault("lose_messages", 40, 30, share=loss),
        fault("restart", 42.5, 1, robot="r2"),
    ]
    run, sent = run_with_history(faults)
    assert max(count for _, count in sent) == TASKS_PER_PAGE
    copy, original = (run.fleet.machines[name].journal for name in ("r2", "auctioneer"))
    assert len(copy.tasks) == HISTORY + 1
    assert copy.tasks == original.tasks

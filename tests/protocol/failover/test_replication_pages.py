"""A long ledger on its way from the auctioneer to one standby."""

import dataclasses
import random

import pytest

from gavel.mission import Pose, Task
from gavel.protocol.failover.replication import Replicator
from gavel.protocol.failover.replication_pages import PageCollector, split
from gavel.protocol.failover.standby import Standby
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Receipt, Replication
from gavel.protocol.records import TaskRecord
from gavel.protocol.settings import Settings


def long_ledger():
    ledger = Ledger()
    ledger.amend(epoch=1, origin=0.0, voters=("auctioneer", "r"))
    for number in range(850):
        ledger.put_task(TaskRecord(Task(f"t{number}", Pose(0, 0)), number, 0.0))
    ledger.amend(epoch=2)
    return ledger


@pytest.mark.parametrize("seed", range(20))
def test_it_arrives_whole_after_restarts_and_messages_from_the_past(seed):
    dice, settings, ledger, copy = random.Random(seed), Settings(), long_ledger(), Ledger()
    leader = Replicator("auctioneer", ledger, settings, 0.0, last_epoch=1)
    standby, past = Standby("r", copy, 0, settings), []
    for step in range(60):
        now, is_stormy = step / 4, step < 12
        if is_stormy and dice.random() < 0.3:
            standby = Standby("r", copy, standby.promised, settings)
        under_way = [*leader.send(now), *dice.sample(past, is_stormy and min(2, len(past)))]
        while under_way:
            past.append(message := under_way.pop(0))
            if isinstance(message, Receipt):
                leader.on_receipt(message, now)
            else:
                standby.on_replication(message, now)
                under_way.append(standby.outbox.pop())
        assert copy.tasks in ({}, ledger.tasks)
    assert copy.tasks == ledger.tasks
    assert leader.safe_index == ledger.header.index


@pytest.mark.parametrize("pages", [2, 1, 0, -1])
def test_a_page_that_miscounts_does_not_pass_part_of_a_ledger_for_all(pages):
    first, second, *_ = split(Replication("auctioneer", "r", 0, long_ledger().whole()))
    collector = PageCollector()
    assert collector.add(first) is None
    assert collector.add(dataclasses.replace(second, pages=pages)) is None

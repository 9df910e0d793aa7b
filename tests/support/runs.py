"""Virtual runs for tests, each watched and checked."""

import copy
import dataclasses
import math

from gavel.mission import Fault, FaultKind, Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.auctioneer.selling.search import opening_orders
from gavel.protocol.requests import AddRobot, Amend, Unload
from gavel.protocol.result import LOST_AUCTIONEER, RunResult
from gavel.protocol.settings import Settings
from gavel.simulation.body import IDEAL
from gavel.simulation.running import virtual_settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site
from tests.support.bodies import BodyCheck
from tests.support.check_batteries import BatteryCheck
from tests.support.check_building import BuildingCheck
from tests.support.check_orders import check_answers, check_orders, order_of
from tests.support.check_run import Witness


def robot(name, x, y=0, **fields):
    return Robot(name, Pose(x, y), **{"speed": 1.0, **fields})


def task(name, x, y=0, **fields):
    return Task(name, Pose(x, y), **{"duration": 10.0, **fields})


def fault(kind, time, seconds=math.inf, **fields):
    """`seconds` is how long it lasts; `up_to` is the longest delay of a message."""
    fields["seconds"] = fields.pop("up_to", 0.0)
    return Fault(time, FaultKind(kind), seconds, **fields)


class Run:
    """`requests` are pairs of a time and a request. Other keywords are `Settings`.

    `jumps` are a time, a machine, and the seconds by which its clock is then set ahead.
    """

    def __init__(
        self,
        robots,
        tasks,
        faults=(),
        *,
        requests=(),
        jumps=(),
        noise=0.0,
        method="trade",
        seed=0,
        iterations=None,
        standing=False,
        site=None,
        spy=None,
        flaws=IDEAL,
        chargers=None,
        objective="auto",
        start=None,
        bid_rule=None,
        **settings,
    ):
        places = chargers or {}
        self.mission = Mission(
            tuple(robots), tuple(tasks), places=places, chargers=tuple(places), start=start
        )
        self.faults, self.requests = Faults(tuple(faults), noise), requests
        self.witness, self._is_standing = Witness(), standing
        site = copy.copy(site or Site())
        site.places = places
        site.chargers, site.reserved = places, {each.charger for each in robots}
        options = PlanOptions(
            method=method, seed=seed, iterations=iterations, objective=objective, bid_rule=bid_rule
        )
        settings = Settings(**{"failover": True, "status_period": 5.0, **settings})

        self.bodies, self.building, batteries = None, None, BatteryCheck(site, robots, faults)

        def observe(*seen):
            self.witness(*seen)
            batteries(*seen)
            if self.bodies:
                self.bodies(*seen)
                self.building(*seen)
            if spy:
                spy(*seen)

        self.fleet = self.witness.fleet = VirtualFleet(
            self.mission,
            site,
            faults=self.faults,
            options=options,
            settings=virtual_settings(settings, self.faults),
            seed=seed,
            standing=standing,
            opening=opening_orders(self.mission, options, site),
            observer=observe,
            flaws=flaws,
        )
        if site.traffic:
            self.building = BuildingCheck(self.fleet, site.building, robots, faults, requests)
            self.bodies = BodyCheck(self.fleet, self.mission.robots, self.building)
        for time, request in requests:
            self.fleet.request(time, request)
        self.jumps = jumps
        for jump in jumps:
            self.fleet.jump_clock(*jump)

    def add_fault(self, fault):
        """A restart or the like, in answer to how the run goes."""
        self.faults = Faults((*self.faults.faults, fault), self.faults.noise)
        self.building.faults.append(fault)
        self.fleet.arrange(fault)

    def until(self, time):
        """Run to `time`, and return each task's status."""
        self.fleet.run(time)
        return {each.record.task.id: each for each in self.fleet.status().tasks}

    def finish(self, limit=20_000):
        """Run until every task has ended or no auctioneer is left, and check every guarantee."""
        time = self.fleet.clock.time
        while self.fleet.run(time := time + 20) and not self._is_at_rest():
            assert time < limit, f"it has not ended: {self._open_tasks()}"
        status = self.fleet.status()
        self.result = RunResult.from_status(status, LOST_AUCTIONEER)
        self.tasks = self.result.tasks
        self.open_tasks = self._open_tasks()
        assert not (self.open_tasks and self._could_have_a_leader()), "nobody has taken over"
        repeats = [r.task for _, r in self.requests if getattr(r, "verdict", "") == "repeat"]
        accepted = self._accepted(status)
        self.witness.check(
            accepted, self.result.to_json(), self.faults.faults, repeats_asked=repeats
        )
        known = {task.id: task for task in accepted.tasks}
        unloaded = {r.robot for _, r in self.requests if isinstance(r, Unload)}
        check_answers(self.mission, known, self.requests, self.fleet.replies, self.witness.ended_at)
        check_orders([each.record for each in status.tasks], unloaded)
        if self.building and status.header.finished:
            self.building.check_released()
        return self

    def told(self, kind):
        return self.witness.told(kind)

    def answers(self, request):
        return self.fleet.replies[request].answers

    def _open_tasks(self):
        return {
            each.record.task.id: each.waiting_for
            for each in self.fleet.status().tasks
            if each.record.state.value in ("open", "running", "in_doubt")
            and not each.record.task.charger
        }

    def _could_have_a_leader(self):
        """Whether some voter is up, and in touch with a majority that knows no more than it."""
        lasting = [each for each in self.faults.faults if each.duration == math.inf]
        if any(each.kind.value == "lose_messages" for each in lasting):
            return False
        frozen = {each.robot for each in lasting if each.kind.value == "freeze"}
        sides = [(f.robot,) for f in lasting if f.kind.value == "disconnect"]
        sides += [f.side for f in lasting if f.kind.value == "partition"]
        up = {
            name: (machine.journal.header, [name in side for side in sides])
            for name, machine in self.fleet.machines.items()
            if "leadership" in machine.roles and name not in frozen
        }
        for name, (header, place) in up.items():
            backers = [
                voter
                for voter in header.voters
                if voter in up
                and up[voter][1] == place
                and (0, 0)
                < (up[voter][0].epoch, up[voter][0].index)
                <= (header.epoch, header.index)
            ]
            if name in backers and 2 * len(backers) > len(header.voters):
                return True
        return False

    def _is_at_rest(self):
        is_answered = len(self.fleet.replies) == len(self.requests)
        return self._is_standing and is_answered and not self._open_tasks()

    def _accepted(self, status):
        """The mission with the submitted tasks. None that was acknowledged may be missing."""
        accepted_at = {each.record.task.id: each.record.accepted_at for each in status.tasks}
        tasks = {task.id: task for task in self.mission.tasks}
        records = {each.record.task.id: each.record.task for each in status.tasks}
        for _, request in self.requests:
            reply = self.fleet.replies.get(request.request)
            for index, sent in enumerate(getattr(request, "tasks", ())):
                if reply and not reply.answers[index].accepted:
                    continue
                if sent.every:  # Its occurrences tell when it was accepted.
                    sent_at = accepted_at.get(f"{sent.id}@1")
                    accepted_at |= {} if sent_at is None else {sent.id: sent_at}
                assert not reply or sent.id in accepted_at, f"{sent.id} was acknowledged and lost"
                kept = records.get(sent.id, sent)  # Of several with one id, the one that it has.
                is_kept = (kept.duration, kept.pickup) == (sent.duration, sent.pickup)
                assert is_kept or not reply, f"{sent.id} was acknowledged, and is another task"
                if sent.id in accepted_at and sent.id not in tasks and is_kept:
                    shift = accepted_at[sent.id]
                    tasks[sent.id] = dataclasses.replace(
                        sent,
                        earliest_start=sent.earliest_start + shift,
                        latest_finish=sent.latest_finish + shift,
                        due=sent.due + shift,
                        submit_at=sent.submit_at and sent.submit_at + shift,
                        until=sent.until + shift,
                    )
        for _, request in self.requests:
            if isinstance(request, Amend) and request.task in tasks:
                keys = {key.replace("latest_start", "latest_finish") for key in request.keys}
                for name in order_of(request.task, tasks):
                    own = keys if name == request.task else keys - {"at", "due"}
                    values = {key: getattr(records[name], key) for key in own}
                    tasks[name] = dataclasses.replace(tasks[name], **values)
        added = {r.robot.id: r.robot for _, r in self.requests if isinstance(r, AddRobot)}
        robots = (added | {each.id: each for each in self.mission.robots}).values()
        return dataclasses.replace(self.mission, robots=tuple(robots), tasks=tuple(tasks.values()))

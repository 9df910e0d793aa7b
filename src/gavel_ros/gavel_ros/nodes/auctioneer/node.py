"""The auctioneer node on the base station, and the standby node that can replace it on a robot."""

import dataclasses
import math
import uuid
from contextlib import ExitStack
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.duration import Duration

from gavel.analysis.risk.confidence import confident_opening, without_trading
from gavel.cli.arguments.files import locate, read_mission
from gavel.journal.setting import Setting
from gavel.mission import Mission
from gavel.mission.faults import AUCTIONEER
from gavel.planning.objectives import with_objective
from gavel.protocol import messages
from gavel.protocol.answers import Reply
from gavel.protocol.auctioneer.selling.search import opening_orders
from gavel.protocol.clock import JUMP, Now
from gavel.protocol.commands import Search, Store
from gavel.protocol.devices import DoorRequest, LiftRequest
from gavel.protocol.failover.leadership import Leadership
from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import AWARDS, TOPICS
from gavel.simulation.virtual_fleet import with_failing_actions
from gavel.travel.site import Site
from gavel_ros import machine_clock, open_rmf, parameters
from gavel_ros.nodes.auctioneer.devices import DeviceLink, declare_device_topics
from gavel_ros.nodes.auctioneer.fire_alarm import FireAlarm
from gavel_ros.nodes.auctioneer.history import HistoryCopier, HistoryService
from gavel_ros.nodes.auctioneer.journal import open_journal
from gavel_ros.nodes.auctioneer.services import Services
from gavel_ros.nodes.auctioneer.topics import AuctioneerTopics
from gavel_ros.nodes.displays import fleet_diagnoses
from gavel_ros.nodes.role_node import RoleNode
from gavel_ros.nodes.spinning import run_nodes

_FAILOVER_MESSAGES = (messages.Replication, messages.Receipt, messages.Candidacy, messages.Vote)
_LAST_STATUS_SECONDS = 0.2
_AWAIT_OBSERVER = (
    "Admit a robot only once /gavel/awards has a subscriber, or after a few seconds, so that the "
    "first auction is seen."
)
_TAKE_OVER = (
    "Lead from the journal without a vote. Only for when the other voters are gone for good."
)


class AuctioneerNode(RoleNode):
    """A standby if it has a robot's `shared` mission and site, or the parameter `robot`."""

    role: Leadership

    def __init__(self, shared: tuple[Mission, Site] | None = None) -> None:
        super().__init__(
            "standby" if shared else AUCTIONEER, namespace=None if shared else "/gavel"
        )
        file = parameters.declare_mission(self)
        self.name = parameters.declare_robot_id(self, None if shared else "") or AUCTIONEER
        self.mission, self.site = shared or read_mission(file)
        self.mission = parameters.declare_overrides(self, self.mission)
        self.site.traffic = self.mission.has_traffic
        if self.site.traffic:
            from gavel.traffic.control import TrafficControl

            TrafficControl(self.site, self.settings.clearance).prepare(self.mission.robots)
        self._device_topics = declare_device_topics(self, self.site.building)
        self._devices: dict[str, DeviceLink] = {}
        self.options = parameters.declare_plan_options(self)
        standing = parameters.declare(
            self, "standing", False, "Wait for more work when all is done, instead of finishing."
        )
        self.simulate_network(self.name, self.mission)
        self.mission = with_failing_actions(
            self.mission, parameters.declare_faults(self, self.mission)[0]
        )
        self._files, setting = ExitStack(), Setting.of(self.mission, self.site)
        self._journal = open_journal(self, self.name, locate(file), setting, self._files)
        stored = self._journal.stored
        if (
            stored
            and stored.changes
            and not (self.is_on_sim_time or stored.changes.header.finished)
        ):
            machine_clock.carry_on_from(self._journal.clock)
        self._noted_offset = math.inf
        self.role = self._make_leadership(stored, standing)
        self._history = HistoryService(self, self._journal)
        self._files.callback(self._history.close)
        self._copier = HistoryCopier(self, self._journal)
        self._awaits_observer = parameters.declare(self, "await_observer", False, _AWAIT_OBSERVER)
        self._topics: AuctioneerTopics | None = None
        self._operators, self._fire_alarm = Services(self), FireAlarm(self)
        self._status_subscription = None
        if self.settings.failover:
            for kind in _FAILOVER_MESSAGES:
                self.listen(kind, self.name)
            for kind in (messages.Candidacy, messages.Vote):
                self.publisher_for(TOPICS[kind], TOPICS[kind].name)
        self.act([])

    def act(self, outputs: list[Any]) -> None:
        if self.role.is_leader and self._topics is None:
            trades = self.options.method == "trade"
            self._topics = AuctioneerTopics(self, self.mission, self.site, trades=trades)
            self._operators.open()
            for each in self._device_topics:
                self._devices[each.kind.name] = DeviceLink(self, self.site.building, each)
        super().act(outputs)
        if not self.role.is_leader and self._topics is not None:
            self._topics.close()
            self._topics = None
            self._operators.close()
            while self._devices:
                self._devices.popitem()[1].close()
        status = self._topics and self._topics.status
        self._watch_status(self.name == AUCTIONEER and not (status and status.header.epoch))

    def carry_out(self, output: Any) -> None:
        match output:
            case Store():
                self._journal.write(output)
            case Reply():
                self._operators.answer(output)
                self._fire_alarm.answer(output)
            case Search():
                if self._topics:
                    self._topics.searcher.start(output)
            case DoorRequest() | LiftRequest():
                if link := self._devices.get(open_rmf.kind_of(output)):
                    link.send(output, self.now())
            case FleetStatus():
                status = dataclasses.replace(output, dropped=output.dropped + self.dropped)
                super().carry_out(status)
                if self._topics:
                    self._topics.status = status
            case messages.Award():
                super().carry_out(output)
                self.send(output, AWARDS.name, AWARDS)
            case _:
                super().carry_out(output)

    def accepts(self, message: object) -> bool:
        if isinstance(message, messages.RobotState):
            topics, robot = self._topics, message.robot.id
            if topics is None or not topics.reaches(robot):
                return False
            return not self._awaits_observer or topics.has_given_observer_time(robot)
        if isinstance(message, FleetStatus):
            return message.auctioneer != self.name
        return getattr(message, "to", self.name) == self.name

    def poll(self, now: Now) -> None:
        if abs(now.ros - now.steady - self._noted_offset) > JUMP / 4 and not self.is_on_sim_time:
            self._journal.clock, self._noted_offset = machine_clock.anchor(), now.ros - now.steady
        self._operators.poll(now)
        self._fire_alarm.poll(now, self._topics.status if self._topics else None)
        self._history.poll(is_leader=self._topics is not None)
        (self._topics or self._copier).poll(now)

    def diagnoses(self) -> list[DiagnosticStatus]:
        status = self._topics and self._topics.status
        return fleet_diagnoses(status) if status else []

    def before_stop(self) -> None:
        """Statuses are periodic, so observers would otherwise miss what happened since the last."""
        if self._topics and self._topics.status and self._topics.status.header.epoch:
            self.carry_out(self.role.status(self.now()))
            topic = TOPICS[FleetStatus]
            self.publisher_for(topic, topic.name).wait_for_all_acked(
                Duration(seconds=_LAST_STATUS_SECONDS)
            )

    def destroy_node(self) -> None:
        if self._topics:
            self._topics.searcher.close()
        self._files.close()
        super().destroy_node()

    def _make_leadership(self, stored: Store | None, standing: bool) -> Leadership:
        take_over = parameters.declare(self, "take_over", False, _TAKE_OVER)
        ledger = stored and stored.changes
        is_base = self.name == AUCTIONEER
        opening, confidence = None, parameters.declare_confidence(self)
        if is_base and not ledger and confidence is not None:
            # First, since the careful mission has priorities that are not the user's.
            self.options = with_objective(self.options, self.mission, standing=standing)
            faults = parameters.declare_faults(self, self.mission)[0]
            careful = confident_opening(self.mission, self.options, self.site, faults, confidence)
            self.mission, opening = careful.mission, careful.orders
        elif is_base and not ledger:
            opening = opening_orders(self.mission, self.options, self.site)
        if confidence is not None:
            self.options = without_trading(self.options)
        if ledger and ledger.header.finished:
            self.get_logger().warning(
                "The journal says that this mission has finished. To run it again, move the "
                "journal away or name another."
            )
        return Leadership(
            self.name,
            self.site,
            self.settings,
            self.options,
            stored=stored,
            mission=self.mission if is_base else None,
            standing=standing,
            opening=opening,
            take_over=take_over,
            on_real_time=not self.is_on_sim_time,
            keeps_time=not self.is_on_sim_time,
            archive=self._journal,
            run=uuid.uuid4().hex,
        )

    def _watch_status(self, is_wanted: bool) -> None:
        """Until it leads, the base station must notice if a robot already does."""
        if is_wanted and self._status_subscription is None:
            self._status_subscription = self.listen(FleetStatus)
        elif not is_wanted and self._status_subscription is not None:
            self.destroy_subscription(self._status_subscription)
            self._status_subscription = None


def main() -> None:
    run_nodes(lambda: [AuctioneerNode()])


if __name__ == "__main__":
    main()

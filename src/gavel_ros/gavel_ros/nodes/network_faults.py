"""For simulation: loses and delays the messages that reach one machine, as a faults file says."""

import heapq
import itertools
import math
from typing import Any

from rclpy.node import Node

from gavel.mission.faults import AUCTIONEER, Faults
from gavel.protocol import messages
from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import TOPICS
from gavel.simulation.network_faults import NETWORK_FAULTS, FaultyNetwork
from gavel_ros.interfaces import interface, qos


class NetworkFaults:
    """It reads /gavel/status, untouched by faults, for the mission's start and who leads."""

    def __init__(self, node: Node, machine: str, faults: Faults, seed: int) -> None:
        self._machine = machine
        self._network = FaultyNetwork(faults, seed)
        self._origin = math.nan
        self._leaders: dict[int, str] = {}
        self._on_the_way: list[tuple[float, int, object]] = []
        self._count = itertools.count()
        topic = TOPICS[FleetStatus]
        node.create_subscription(interface(topic.type_name), topic.name, self._note, qos(topic))

    @staticmethod
    def are_in(faults: Faults) -> bool:
        return any(fault.kind in NETWORK_FAULTS for fault in faults.faults)

    @property
    def next_arrival(self) -> float:
        return self._on_the_way[0][0] if self._on_the_way else math.inf

    def transmit(self, message: object, time: float) -> None:
        sender = self._sender(message)
        delays: tuple[float, ...] = (0.0,)
        if sender != self._machine and not math.isnan(self._origin):
            delays = self._network.delays(sender, self._machine, time - self._origin)
        for delay in delays:
            heapq.heappush(self._on_the_way, (time + delay, next(self._count), message))

    def arrivals(self, time: float) -> list[object]:
        arrived = []
        while self.next_arrival <= time:
            arrived.append(heapq.heappop(self._on_the_way)[2])
        return arrived

    def _note(self, status: Any) -> None:
        self._leaders[status.header.epoch] = status.auctioneer
        if not math.isnan(status.header.origin):
            self._origin = status.header.origin

    def _sender(self, message: Any) -> str:
        match message:
            case messages.Bid() | messages.Ratification():
                return message.robot
            case messages.RobotState():
                return message.robot.id
            case FleetStatus():
                return message.auctioneer
            case messages.Assignment():
                return self._leaders.get(message.schedule.epoch, AUCTIONEER)
            case messages.Inquiry():
                return self._leaders.get(message.epoch, AUCTIONEER)
            case messages.Announcement() | messages.Award() | messages.Trade() | messages.Grant():
                return self._leaders.get(message.epoch, AUCTIONEER)
        return str(getattr(message, "sender", self._machine))

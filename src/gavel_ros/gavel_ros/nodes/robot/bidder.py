"""The bidder node: one robot's schedule."""

import time
from typing import Any

from gavel.mission import Mission, Robot
from gavel.planning.bid_rules import GuardedRule
from gavel.protocol import messages
from gavel.protocol.clock import TimeCheck
from gavel.protocol.robot.bidder import Bidder
from gavel.protocol.wire import TOPICS
from gavel.travel.site import Site
from gavel_ros import parameters
from gavel_ros.nodes.role_node import RoleNode
from gavel_ros.nodes.spinning import run_nodes

_PLACES_PREPARED = 1000
_HEARD = (
    messages.Announcement,
    messages.Inquiry,
    messages.Award,
    messages.Assignment,
    messages.Trade,
)


class BidderNode(RoleNode):
    """With `shares_process`, its `neighbour` is the executor, and the two talk without DDS."""

    def __init__(self, *, shares_process: bool = False) -> None:
        super().__init__("bidder")
        self.mission = parameters.load_mission(self)
        self.robot = parameters.declare_robot(self, self.mission)
        self.site = prepared_site(self.mission, self.robot)
        self.role = Bidder(self.robot, self.site, self.settings, time.time_ns(), self._rule())
        self.simulate_network(self.robot.id, self.mission)
        for kind in _HEARD:
            self.listen(kind, self.robot.id)
        self.listen(TimeCheck, self.robot.id)
        if not shares_process:
            self.listen(messages.Progress, self.robot.id)
        for output in (
            messages.Bid,
            messages.Ratification,
            messages.RobotState,
            messages.AssignedSchedule,
        ):
            self.publisher_for(TOPICS[output], TOPICS[output].path(self.robot.id))

    def _rule(self) -> GuardedRule | None:
        """It has half of `bid_timeout` for each answer."""
        if (rule := parameters.declare_bid_rule(self)) is None:
            return None
        seconds, logger = self.settings.bid_timeout / 2, self.get_logger()
        return GuardedRule(rule, self.robot, tell=logger.warning, round_seconds=seconds)

    def carry_out(self, output: Any) -> None:
        if self.neighbour and isinstance(output, messages.AssignedSchedule):
            self.neighbour.post(output)
        self.send(output, TOPICS[type(output)].path(self.robot.id))


def prepared_site(mission: Mission, robot: Robot) -> Site:
    """The mission's site, with the robot's router built now rather than during an auction."""
    site = Site.of(mission)
    places = [task.at for task in mission.tasks[:_PLACES_PREPARED]]
    site.router_for(robot).distances([robot.at], [robot.at, *places])
    return site


def main() -> None:
    run_nodes(lambda: [BidderNode()])


if __name__ == "__main__":
    main()

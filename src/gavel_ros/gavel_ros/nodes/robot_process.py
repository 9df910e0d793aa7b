"""All of one robot's nodes in one process: bidder, executor and, with failover, standby."""

from gavel_ros.nodes.auctioneer.node import AuctioneerNode
from gavel_ros.nodes.robot.bidder import BidderNode
from gavel_ros.nodes.robot.executor import ExecutorNode
from gavel_ros.nodes.role_node import RoleNode
from gavel_ros.nodes.spinning import run_nodes


def build() -> list[RoleNode]:
    bidder = BidderNode(shares_process=True)
    shared = (bidder.mission, bidder.site)
    executor = ExecutorNode(shared)
    bidder.neighbour, executor.neighbour = executor, bidder
    return [executor, bidder, *([AuctioneerNode(shared)] if bidder.settings.failover else [])]


def main() -> None:
    run_nodes(build)


if __name__ == "__main__":
    main()

"""All of one robot's nodes in one process: bidder, executor and, with failover, standby."""

from gavel_ros.auctioneer import SeatNode
from gavel_ros.bidder import BidderNode
from gavel_ros.executor import ExecutorNode
from gavel_ros.role_node import RoleNode
from gavel_ros.spinning import run_nodes


def build() -> list[RoleNode]:
    bidder = BidderNode(shares_process=True)
    shared = (bidder.mission, bidder.site)
    executor = ExecutorNode(shared)
    bidder.neighbour, executor.neighbour = executor, bidder
    return [executor, bidder, *([SeatNode(shared)] if bidder.settings.failover else [])]


def main() -> None:
    run_nodes(build)


if __name__ == "__main__":
    main()

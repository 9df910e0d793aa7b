"""Posts: the places at which idle robots wait for orders that come without notice.

Robots that stay where they last delivered bunch by chance, and are often far from the next order.
The latest orders show where the next are likely, and idle robots spread over those places.
"""

import itertools
import math

import numpy as np

from gavel.mission.model import Pose, Task
from gavel.planning.waits import LONGEST, WAIT_CHARGE
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.eligibility import suits
from gavel.protocol.records import TaskRecord, TaskState
from gavel.travel.router import Floats, Router, travel_times

_FEWEST_ORDERS, _MOST_ORDERS = 16, 64  # From which the next are foreseen.
_LOOKED_BACK = 4 * _MOST_ORDERS  # Ended tasks among which those are sought.
_NOTICE = 1.0  # Seconds, below which an order has come without.
_LEAST_GAIN = 0.5  # Seconds of waiting, for which a robot is moved.
_THERE = 0.3  # Metres.
_PAUSE = 1.0  # Seconds between two reviews.


class Posts:
    """Only a robot without a `home` has a post, and only where waits are what counts."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._posts: dict[str, Pose] = {}  # Of the robots that are on their way to one.
        self._orders: list[Task] = []
        self._metres: dict[Router, Floats] = {}  # Between those orders' places.
        self._known: dict[str, tuple[Pose, Floats]] = {}  # Each robot's last place, and times.
        self._idle: list[str] = []
        self._reviewed_at = -math.inf

    def of(self, member: Member) -> Pose | None:
        """The post to which the robot is to drive now, if any."""
        post, progress = self._posts.get(member.id), member.progress
        is_called_off = progress.task or member.is_stalled or not member.is_available
        if post and (is_called_off or progress.pose.distance_to(post) < _THERE):
            del self._posts[member.id]
        return self._posts.get(member.id)

    def review(self) -> None:
        """Give posts anew, if other robots are idle than before."""
        fleet, header = self._fleet, self._fleet.ledger.header
        is_wanted = fleet.settings.spread_idle and header.objective == "wait"
        if not (is_wanted and (header.standing or fleet.later)) or fleet.offerable():
            return
        idle = [member for member in fleet.members.values() if _is_idle(member)]
        names = [member.id for member in idle]
        if names == self._idle or fleet.now.ros < self._reviewed_at + _PAUSE:
            return
        self._idle, self._reviewed_at = names, fleet.now.ros
        if any(member.robot.home is None for member in idle) and self._note_orders():
            self._spread(idle)

    def _note_orders(self) -> bool:
        """Take in the latest orders, once enough are new. Returns whether any are known."""
        fleet = self._fleet
        ended = itertools.islice(reversed(fleet.ended), _LOOKED_BACK)
        sudden = filter(self._came_without_notice, map(fleet.ledger.tasks.__getitem__, ended))
        orders = [record.task for record in itertools.islice(sudden, _MOST_ORDERS)]
        if len({task.id for task in orders} - {task.id for task in self._orders}) >= _FEWEST_ORDERS:
            self._orders, self._metres, self._known = orders, {}, {}
        return bool(self._orders)

    def _came_without_notice(self, record: TaskRecord) -> bool:
        task, header = record.task, self._fleet.ledger.header
        heard_at = max(record.accepted_at, task.submit_at)
        is_sudden = max(header.origin, header.opened_at) + _NOTICE < heard_at
        is_sudden &= task.earliest_start < heard_at + _NOTICE
        return (
            is_sudden and record.state is TaskState.SUCCEEDED and not (task.after or task.charger)
        )

    def _spread(self, idle: list[Member]) -> None:
        """Move each robot in turn to where the next orders would wait least for the nearest.

        A robot keeps its post for about as many orders as there are idle robots, so a move is worth
        that many times what it saves an order on average.
        """
        places = [task.at for task in self._orders]
        needed = {task.at for task in self._fleet.live.values()}
        trips = np.array([self._trips(member, places) for member in idle])
        for row, member in enumerate(idle):
            if member.robot.home or member.id in self._posts:
                continue
            if member.router not in self._metres:
                self._metres[member.router] = member.router.distances(places, places)
            others = np.delete(trips, row, axis=0).min(axis=0, initial=LONGEST)
            onward = self._seconds(member, self._metres[member.router])
            saved = np.minimum(trips[row], others).mean() - np.minimum(onward, others).mean(axis=1)
            gains = len(idle) * saved - trips[row] / WAIT_CHARGE
            gains[[place in needed for place in places]] = -math.inf
            if gains[best := int(gains.argmax())] >= _LEAST_GAIN:
                self._posts[member.id], trips[row] = places[best], onward[best]
                self._known[member.id] = places[best], onward[best]

    def _trips(self, member: Member, places: list[Pose]) -> Floats:
        source = self.of(member) or member.robot.home or member.progress.pose
        if member.id not in self._known or self._known[member.id][0].distance_to(source) > _THERE:
            metres = member.router.distances([source], places)
            self._known[member.id] = source, self._seconds(member, metres)[0]
        return self._known[member.id][1]

    def _seconds(self, member: Member, metres: Floats) -> Floats:
        """The robot's times to the orders (columns): infinite for those that it could not do."""
        is_able = [suits(member.robot, member.router, task) for task in self._orders]
        return np.where(is_able, travel_times(member.robot, metres), math.inf)


def _is_idle(member: Member) -> bool:
    has_work = member.order or member.running or member.progress.task
    return member.is_available and not (has_work or member.is_stalled)

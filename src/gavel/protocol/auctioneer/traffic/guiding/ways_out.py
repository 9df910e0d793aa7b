"""Gets a robot off floor that is closed to it, and away from a lift whose landing has closed."""

from functools import partial

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Robot
from gavel.protocol.auctioneer.itineraries import TOUCH
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.guiding.guided import LOOK_AGAIN, Guided
from gavel.traffic.control import TrafficControl
from gavel.traffic.travellers import Errand
from gavel.travel.areas import KEEP_OUT, Area, area_of
from gavel.travel.exits import beyond_lobby, ways_out
from gavel.travel.lift_areas import LOBBY, cabin

_SAME_EXIT = 0.6  # Metres.


class WaysOut:
    def __init__(self, fleet: FleetState, control: TrafficControl) -> None:
        self._fleet, self._control, self._building = fleet, control, fleet.site.building
        self._stops = [stop for lift in self._building.lifts for stop in lift.stops]

    def errand(
        self, member: Member, guided: Guided, source: Pose, inside: list[Area], closed: list[Area]
    ) -> Errand | None:
        """The errand to the nearest spot outside that the robot has not found to be cut off."""
        last = guided.stage if guided.stage and guided.stage.task == "out" else None
        guided.wait, guided.due = None, min(guided.due, self._fleet.now.ros + LOOK_AGAIN)
        margin = member.robot.radius + KEEP_OUT
        areas = [*closed, *inside, *map(cabin, self._stops)]
        if last and self._control.no_way(member.id):
            guided.bad_exits.append(last.place)
        elif last and all(area.gap(last.place) >= margin for area in areas):
            return last
        if all(area.gap(source) >= margin for area in inside):
            return Errand("out", source, is_stage=True)
        exits = ways_out(self._fleet.site, member.robot, source, inside)[0]
        for spot in exits:
            is_untried = all(spot.distance_to(bad) > _SAME_EXIT for bad in guided.bad_exits)
            if is_untried and all(area.gap(spot) >= margin for area in areas):
                return Errand("out", spot, is_stage=True)
        guided.bad_exits.clear()
        return Errand("out", exits[0] if exits else source, is_stage=True)

    def refuge(self, member: Member, guided: Guided, source: Pose) -> Pose | None:
        """Where a robot waits whom closures shut in with a lift: on the nearest open floor."""
        site, robot = self._fleet.site, member.robot
        shut = sorted((each for each in guided.shut if each.area), key=lambda each: each.id)
        has_lift = bool(self._fleet.ledger.robots[member.id].lift)
        if self._fleet.has_alarm and not has_lift:
            return None
        for lift in self._building.lifts if shut else ():
            stop = self._building.stop_on(lift, self._building.floor_of(source))
            if stop is None or stop.distance_to(source) > LOBBY + robot.radius:
                continue
            if any(area_of(each.area).gap(source) < robot.radius + TOUCH for each in shut):
                continue
            if not self._is_landing_closed(robot, guided, stop, shut):
                continue
            others = (other for other in lift.stops if other != stop)
            for other in sorted(others, key=partial(lift.ride_time, stop)):
                spot = beyond_lobby(site, robot, other, shut)
                if spot and site.trace(robot, source, spot, shut):
                    return spot
        return None

    def _is_landing_closed(
        self, robot: Robot, guided: Guided, stop: Pose, shut: list[Closure]
    ) -> bool:
        """Whether closures leave no way out of the lobby, or only one too tight for the lanes."""
        site, met = self._fleet.site, guided.no_way_past
        if met and met in shut and area_of(met.area).gap(stop) < LOBBY:
            return True
        return not beyond_lobby(site, robot, stop, shut) and bool(beyond_lobby(site, robot, stop))

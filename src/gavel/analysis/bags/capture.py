"""Records a run on the virtual clock, on the topics that a live fleet would use."""

from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.bags.writer import BagWriter
from gavel.mission.model import Mission
from gavel.protocol.messages import Progress
from gavel.protocol.result import LOST_AUCTIONEER
from gavel.protocol.wire import KEEPOUT, MAP, MissionMessage
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site


class Capture:
    """An observer for a virtual fleet."""

    def __init__(self, writer: BagWriter, mission: Mission, site: Site) -> None:
        self._writer, self._building = writer, site.building
        self._last: dict[str, object] = {}
        writer.write(0.0, RECORDED[MissionMessage], MissionMessage.of(mission, site))
        for topic, grid in ((MAP, site.map), (KEEPOUT, site.keepout)):
            if grid is not None:
                writer.write(0.0, topic, grid)

    def __call__(self, time: float, machine: str, output: object) -> None:
        if isinstance(output, Progress):
            if self._last.get(machine) != (output.pose, output.news):
                self._last[machine] = output.pose, output.news
                self._writer.write_pose(time, machine, self._building.on_floor(output.pose))
        elif topic := RECORDED.get(type(output)):
            self._writer.write(time, topic, output, machine)

    def close(self, fleet: VirtualFleet) -> None:
        """A fleet without an auctioneer has not published its last status."""
        if fleet.final is None:
            self(fleet.clock.time, "", fleet.status())
        self._writer.close(LOST_AUCTIONEER)

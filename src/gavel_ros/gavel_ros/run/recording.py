"""The bag and the report of a `gavel run --out`."""

from collections.abc import Collection
from pathlib import Path

from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.bags.writer import BagWriter
from gavel.cli import outputs
from gavel.mission import Mission
from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import Topic
from gavel_ros.nodes.recorder import Recorder
from gavel_ros.observer import Observer
from gavel_ros.run.supervisor import Finish


class RunRecording:
    """Does nothing without `out`. An earlier bag stays in place until the run is sure to start."""

    def __init__(self, out: Path | None, mission: Mission) -> None:
        self._out, self._mission = out, mission
        self._writer: BagWriter | None = None

    def start(self, observer: Observer, watched: Collection[Topic]) -> None:
        self._writer = outputs.open_bag(self._out) if self._out else None
        if self._writer:
            Recorder(observer, self._writer, watched).follow(r.id for r in self._mission.robots)

    def end(self, finish: Finish, argument: str, *, as_json: bool) -> None:
        """Close the bag and draw it, unless the mission never started."""
        writer, status = self._writer, finish.status
        if writer is None:
            return
        if status and finish.cut_short:  # It may know more than the auctioneer's last one.
            writer.write(status.stamp, RECORDED[FleetStatus], status)
        writer.close(finish.cut_short)
        if status:
            outputs.report_run(writer, argument, as_json=as_json)

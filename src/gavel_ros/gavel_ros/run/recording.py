"""The bag, the logs, the result and the report of a `gavel run --out`."""

from collections.abc import Collection
from pathlib import Path

from gavel import output_files
from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.bags.writer import BagWriter
from gavel.cli.output import reports
from gavel.errors import InputError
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

    def make_log_folder(self) -> Path | None:
        """Logs bear no mark of their kind, so they are replaced only beside an earlier run."""
        if self._out is None:
            return None
        out, folder = self._out, self._out / "logs"
        reports.check_run_folder(out)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            logs = [log for log in folder.glob("*.log") if log.stat().st_size]
        except OSError as error:
            raise InputError(f"cannot make {folder}: {error.strerror}.") from error
        has_result = output_files.is_of_kind(out / "result.json", output_files.RESULT)
        if logs and not has_result and not any(out.glob("bag/*.mcap")):
            raise InputError(f"{folder} holds logs of something else. Give --out another folder.")
        return folder

    def start(self, observer: Observer, watched: Collection[Topic]) -> None:
        self._writer = reports.open_bag(self._out) if self._out else None
        if self._writer:
            Recorder(observer, self._writer, watched).follow(r.id for r in self._mission.robots)

    def end(self, finish: Finish, argument: str, *, as_json: bool) -> None:
        """Close the bag and save the run. A mission that never started gets no report."""
        writer, status = self._writer, finish.status
        if writer:
            if status and finish.cut_short:  # It may know more than the auctioneer's last one.
                writer.write(status.stamp, RECORDED[FleetStatus], status)
            writer.close(finish.cut_short)
        if self._out:
            drawn = writer if status else None
            reports.save_run(self._out, finish.result, drawn, argument, as_json=as_json)

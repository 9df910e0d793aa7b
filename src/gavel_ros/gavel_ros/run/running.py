"""One `gavel run`, from an empty ROS domain to a result."""

import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import Log

from gavel.errors import GavelError, InputError
from gavel.journal.files import domain
from gavel.journal.setting import Setting
from gavel.protocol.messages import Announcement, Bid, RobotState
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.wire import AWARDS, MAP, TOPICS, MissionMessage, Topic
from gavel.travel.site import Site
from gavel_ros import parameters
from gavel_ros.domain import private_domain
from gavel_ros.observer import Observation, Observer, observing
from gavel_ros.run.console_process import console_process
from gavel_ros.run.deployment import Deployment, Journals, prepare_processes
from gavel_ros.run.resuming import Resuming, standby_folder
from gavel_ros.run.supervisor import Finish, Supervisor
from gavel_ros.transport import export_line

_WATCHED = (
    *(TOPICS[kind] for kind in (MissionMessage, Announcement, Bid, Event, RobotState, FleetStatus)),
    AWARDS,
    MAP,
)
_DISCOVERY_SECONDS = 3.5  # By default, Fast DDS announces a process every 3 s.
_CLOCK_SECONDS = 30.0
_GAVEL_NODES = ("auctioneer", "bidder", "executor", "standby")


def run_fleet(
    deployment: Deployment,
    *,
    listeners: Sequence[Callable[[Observation], None]] = (),
    say: Callable[[str], None] = lambda _: None,
    logs: Path | None = None,
    journal: Path | None = None,
    fresh: bool = False,
    accept_changes: bool = False,
    on_start: Callable[[Observer, Sequence[Topic]], None] = lambda *_: None,
    console: Mapping[str, Any] | None = None,
) -> Finish:
    """Every message that the run observes goes to all `listeners`, and what else happens to `say`.

    `on_start` gets the observer and the topics that it watches, before any node starts.
    With `console`, the options of `gavel console`, that runs beside the fleet.
    Call it from the main thread: SIGINT, SIGTERM and SIGHUP end the run in good order.
    """
    with ExitStack() as stack:
        signals = stack.enter_context(_caught_signals())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gavel-")))
        attach = stack.enter_context(private_domain()) if deployment.is_simulated else {}
        observer = stack.enter_context(_observing(deployment, folder))
        settings = parameters.declare_settings(observer)
        journals = Journals(journal or folder / "journal.sqlite", folder / "standbys", False)
        if not deployment.is_simulated:
            _refuse_second_fleet(observer)
            kept, is_resumed = Resuming(
                mission_file=deployment.mission_file,
                setting=Setting.of(deployment.mission, Site.of(deployment.mission)),
                named=journal,
                standing=deployment.standing,
                fresh=fresh,
                accept_changes=accept_changes,
                days=settings.history_days,
                sim_time=_simulators_clock(observer),
                say=say,
            ).prepare()
            journals = Journals(kept, standby_folder(kept), is_resumed)
        if console is not None:
            stack.enter_context(console_process(console, say))
        children = prepare_processes(deployment, settings, folder, logs or folder, journals)
        supervisor = Supervisor(deployment, settings, children, observer, say)
        observer.listeners.extend(listeners)
        for topic in _WATCHED:
            if topic is not AWARDS:
                observer.watch(topic)
        observer.listeners.append(_watch_awards_once_connected(observer, deployment))
        on_start(observer, _WATCHED)
        observer.create_subscription(Log, "/rosout", lambda log: _relay(log, say), 100)
        if attach:
            say(f"Starting simulated robots. To attach another shell: {export_line(attach)}")
        else:
            say(f"Starting on ROS domain {domain()}. Journal: {journals.base}")
        finish = supervisor.run(lambda: bool(signals))
        if finish.cut_short and not deployment.is_simulated:
            say(
                "To resume, run the same command" + ", without --fresh." * fresh + "." * (not fresh)
            )
        return finish


def _watch_awards_once_connected(
    observer: Observer, deployment: Deployment
) -> Callable[[Observation], None]:
    """The auctioneer takes that subscription for the sign that its first auction will be heard.

    A mission that starts anyway, without some robot, is watched from then on.
    """
    unheard = {robot.id for robot in deployment.mission.robots}
    is_watching = False

    def listen(observation: Observation) -> None:
        nonlocal is_watching
        if isinstance(observation.value, RobotState):
            unheard.discard(observation.value.robot.id)
        status = observer.status
        is_connected = not unheard and observer.time > 0  # On simulated time, /clock has come.
        if not is_watching and status and (status.header.epoch or is_connected):
            is_watching = True
            observer.watch(AWARDS)

    return listen


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # Under nohup.
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _observing(deployment: Deployment, folder: Path) -> Iterator[Observer]:
    with ExitStack() as stack:
        try:
            observer = stack.enter_context(observing("run", deployment.ros_arguments(folder)))
        except RuntimeError as error:
            if "params file" not in str(error):
                raise GavelError(f"ROS 2 did not start: {error}") from error
            reason = str(error).partition("Error: ")[2].partition(", at ")[0]
            raise InputError(f"{deployment.config} is no ROS parameter file: {reason}") from error
        yield observer


def _refuse_second_fleet(observer: Observer) -> None:
    def auctioneers() -> int:
        return int(observer.count_publishers(TOPICS[FleetStatus].name))

    if observer.wait_for(auctioneers, _DISCOVERY_SECONDS):
        raise GavelError(
            "a Gavel fleet is already running on this ROS domain. Give it work with "
            "`gavel submit`, or stop it first."
        )


def _simulators_clock(observer: Observer) -> Callable[[], float] | None:
    def read() -> float:
        if not observer.wait_for(lambda: observer.time > 0, _CLOCK_SECONDS):
            raise GavelError(
                "there is no /clock, which tells whether the last run can be resumed. Start the "
                "simulator first, or add --fresh."
            )
        return observer.time

    return read if observer.get_parameter("use_sim_time").value else None


def _relay(log: Any, say: Callable[[str], None]) -> None:
    level = Log.WARN if isinstance(Log.WARN, int) else ord(Log.WARN)  # Humble's is a byte.
    if log.level >= level and log.name.rpartition(".")[2] in _GAVEL_NODES:
        robot = log.name.partition(".")[0]
        is_named = robot == "gavel" or log.msg.startswith(robot)
        say(log.msg if is_named else f"{robot}: {log.msg}")

"""One simulated robot: what Nav2, the base and a PerformTask server offer in its namespace."""

from collections.abc import Mapping

from gavel.mission import Faults, Robot
from gavel.mission.faults import Fault, FaultKind
from gavel.simulation.body import Body
from gavel.travel.site import Site
from gavel_msgs.action import PerformTask
from gavel_ros.interfaces import QuietNode
from gavel_ros.stand_in.charging import Charging
from gavel_ros.stand_in.goals import Goal, serve
from gavel_ros.stand_in.localiser import FloorMap, Localiser
from gavel_ros.stand_in.navigator import Navigator, Trap


class SimulatedRobot(QuietNode):
    """Does nothing between calls to `step`, other than take goals. All times are ROS seconds."""

    def __init__(
        self,
        robot: Robot,
        site: Site,
        *,
        maps: Mapping[str, FloorMap],
        seed: int,
        traps: frozenset[Trap],
        performs_tasks: bool,
    ) -> None:
        super().__init__(
            "simulated_robot",
            namespace=f"/{robot.id}",
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._id = robot.id
        self._time = 0.0
        self._faults: list[Fault] = []
        self._is_dead = False
        self._navigator = Navigator(self, robot, site, seed, traps)
        self._charging = Charging(
            self, robot, site, self._navigator, traps, performs_tasks=performs_tasks
        )
        self._work: list[tuple[Goal, float]] = []
        self._performer = (
            serve(self, PerformTask, "perform_task", self._begin_work) if performs_tasks else None
        )
        self._localiser = Localiser(self, self._navigator, site.building, maps)

    @property
    def body(self) -> Body:
        """Each call of `obey` makes a new one."""
        return self._navigator.body

    def obey(self, faults: Faults) -> None:
        self._faults = [fault for fault in faults.faults if fault.robot in ("", self._id)]
        self._navigator.obey(faults)

    def start_mission(self, faults: Faults) -> None:
        self.obey(faults)
        self._charging.start(faults)

    def step(self, now: float) -> None:
        if self._is_dead:
            return
        self._time = now
        if self._active(FaultKind.DIE):
            self._die()
            return
        self._navigator.step(now)
        self._localiser.step(now)
        self._charging.step(now)
        self._work = [(goal, end) for goal, end in self._work if not self._ends_work(goal, end)]

    def _active(self, kind: FaultKind) -> list[Fault]:
        return [f for f in self._faults if f.kind is kind and f.is_active(self._time)]

    def _die(self) -> None:
        self._is_dead = True
        self._navigator.close()
        self._charging.close()
        if self._performer is not None:
            self._performer.destroy()

    def _begin_work(self, goal: Goal) -> None:
        if not self._charging.perform(goal):
            self._work.append((goal, self._time + goal.request.duration))

    def _ends_work(self, goal: Goal, end: float) -> bool:
        if goal.is_cancelled:
            goal.confirm_cancel()
        elif any(fault.fails(goal.request.task) for fault in self._active(FaultKind.FAIL_TASK)):
            goal.abort(message="the faults file makes it fail")
        elif self._time < end:
            return False
        else:
            goal.succeed()
        return True

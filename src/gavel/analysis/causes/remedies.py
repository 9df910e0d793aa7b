"""What to change so that a task that was late, or ran out of time, is in time."""

import math
from collections.abc import Mapping, Sequence

from gavel.analysis.causes.diary import Kind
from gavel.analysis.causes.finding import Cause
from gavel.analysis.recording import Recording
from gavel.mission.model import Task
from gavel.protocol.reasons import Code

_OUT_OF_TIME = (Code.WINDOW_CLOSED.value, Code.NO_BID.value)
_UNAVOIDABLE = (Kind.DRIVING, Kind.RIDE, Kind.WAITING)
_REMEDIES = {
    Kind.WINDOW: "Submit it sooner, or open its window sooner",
    Kind.PREDECESSOR: "Have {task} done sooner, by giving it {due} or a higher priority",
    Kind.TIE: "Loosen its tie to {task}, or have that task ready sooner",
    Kind.NO_ROBOT: "See to what kept it without a robot",
    Kind.BUSY: "Give it a higher priority than {task}, or {spare}",
    Kind.CHARGING: "Have {robot} charge at another time, or {spare}",
    Kind.STALLED: "Clear what stopped {robot}",
    Kind.SILENT: "Find out why {robot} was not heard from",
    Kind.TRAFFIC: "Make room to pass where {robot} waited, or spread the tasks there in time",
    Kind.BUILDING: "Have the way open sooner, or plan the task for another time",
    Kind.RIDE: "Keep a robot on its floor",
    Kind.PERSON: "Have someone confirm sooner, or allow for the wait in the task's duration",
    Kind.DRIVING: "Keep a robot nearer to it, or submit it sooner",
    Kind.OVERRUN: "Give it the duration that it really takes, so that plans allow for that",
}


def main_cause(causes: Sequence[Cause], late: float) -> Cause:
    """The longest. A drive counts only where nothing else would have made up for the lateness."""
    enough = [each for each in causes if each.seconds >= late and each.kind not in _UNAVOIDABLE]
    return max(enough or causes, key=lambda cause: cause.seconds)


def remedies(recording: Recording, causes: Mapping[str, Sequence[Cause]]) -> dict[str, str]:
    found = {}
    for name, done in recording.result.tasks.items():
        task = recording.tasks[name]
        if done.late and name in causes:
            cause = main_cause(causes[name], done.late)
            remedy = _REMEDIES.get(cause.kind, "")
            other = recording.tasks.get(cause.task)
            due = "an earlier due" if other and other.due < math.inf else "a due"
            spare = _spare_robot(task)
            remedy = remedy.format(task=cause.task, robot=cause.robot, spare=spare, due=due)
            met = f"A due {math.ceil(done.late):,} s later would have been met."
            found[name] = f"{remedy}. {met}" if remedy else met
        elif done.status == "failed" and done.code in _OUT_OF_TIME:
            later = "Give it a later deadline, or " * (task.latest_finish < math.inf)
            remedy = later + _spare_robot(task)
            found[name] = f"{remedy[0].upper()}{remedy[1:]}."
    return found


def _spare_robot(task: Task) -> str:
    if task.robot:
        return f"let other robots than {task.robot} do it"
    return f"add a robot with {', '.join(task.requires)}" if task.requires else "add a robot"

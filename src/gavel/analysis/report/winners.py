"""Why a robot won a task, from the prices that decided."""

from gavel.mission.model import EPSILON, Task
from gavel.protocol.reports import Decision

_BY_PART = (
    "{winner} won, as it would be done sooner than {rival}.",
    "{winner} won, as it had less to drive for it than {rival}.",
    "{winner} won, as tasks would wait less with it than with {rival}.",
    "{winner} won, as {rival} would have had to charge first, or to cut a charge short.",
)


def why_won(decision: Decision, task: Task, miss_price: float) -> str:
    """`miss_price` is what a missed `due` adds to a bid for the task."""
    if decision.kind == "trade":
        return f"The plan of the whole fleet is better with it on {decision.robot}."
    if len(decision.prices) < 2:
        if task.robot:
            return f"Only {task.robot} may do it."
        able = f" with {', '.join(task.requires)}" * bool(task.requires)
        return f"No other robot{able} bid for it."
    winner, *rivals = decision.prices
    rival = min(rivals, key=lambda price: price.total)
    if rival.total < winner.total - EPSILON:
        if rival.handicap <= 0 and winner.robot == decision.previous_robot:
            return f"{rival.robot} bid less, but not by enough to take it from {winner.robot}."
        return f"{rival.robot} bid less, but was stalled or had too little time to spare."
    if rival.total <= winner.total + EPSILON:
        return f"{winner.robot} and {rival.robot} bid the same."
    if winner.has_rule or rival.has_rule:
        return f"{winner.robot} bid least, by the fleet's own bid rule."
    leads = [theirs - ours for ours, theirs in zip(winner.parts, rival.parts, strict=True)]
    if rival.parts.waiting - winner.parts.waiting >= miss_price:
        return f"{winner.robot} won, as {rival.robot} would have missed a due."
    return _BY_PART[leads.index(max(leads))].format(winner=winner.robot, rival=rival.robot)

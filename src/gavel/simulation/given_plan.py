"""A plan that a caller has made, as the orders with which a fleet sets out."""

from collections.abc import Iterable, Mapping

from gavel.errors import InputError
from gavel.mission.model import Mission
from gavel.mission.series import as_planned
from gavel.mission.wording import listing, quote, suggest
from gavel.planning import Plan, PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.auctioneer.selling.trading import UNFOLLOWED
from gavel.protocol.reports import Event, FleetStatus
from gavel.simulation.running import prepare_fleet
from gavel.travel.site import Site

GivenPlan = Plan | Mapping[str, Iterable[str]]


def checked_orders(plan: GivenPlan, mission: Mission, options: PlanOptions, site: Site) -> Orders:
    """Each robot's tasks in order. Raises InputError unless the robots take them on."""
    if isinstance(plan, Plan):
        plan = {robot: [visit.task for visit in own] for robot, own in plan.schedules.items()}
    if not isinstance(plan, Mapping) or not all(
        isinstance(order, Iterable) and not isinstance(order, str) for order in plan.values()
    ):
        raise InputError("plan must come from gavel.plan, or map robots' ids to lists of tasks.")
    orders = {robot: tuple(order) for robot, order in plan.items()}
    _check_names(orders, mission)
    _check_that_it_is_followed(orders, mission, options, site)
    return orders


def _check_names(orders: Orders, mission: Mission) -> None:
    robots = {robot.id: robot for robot in mission.robots}
    tasks, planned = {task.id: task for task in as_planned(mission).tasks}, set()
    for robot, order in orders.items():
        if robot not in robots:
            hint = suggest(str(robot), robots)
            raise InputError(f"the plan has {quote(robot)}, which is no robot. {hint}")
        for name in order:
            if not isinstance(name, str) or name not in tasks:
                hint = suggest(str(name), tasks)
                raise InputError(f"the plan has {quote(name)}, which is no task. {hint}")
            if name in planned:
                raise InputError(f"the plan has task {quote(name)} twice.")
            if not robots[robot].can_do(tasks[name]):
                raise InputError(f"the plan gives {quote(name)} to {robot}, which cannot do it.")
            planned.add(name)
    for name in sorted(planned):
        if missing := [other for other in tasks[name].after if other not in planned]:
            raise InputError(f"the plan has {quote(name)}, but not {quote(missing[0])} before it.")
    for task in tasks.values():
        for pair in ((task.id, other) for other in task.tied_to):
            if len(planned.intersection(pair)) == 1:
                raise InputError(f"the plan has only one of {listing(pair)}, which are tied.")


def _check_that_it_is_followed(
    orders: Orders, mission: Mission, options: PlanOptions, site: Site
) -> None:
    """A fleet that cannot follow its opening plan would quietly make another."""
    settled = []

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, Event) and output.text == UNFOLLOWED:
            raise InputError(
                "the robots cannot follow the plan: it breaks a window, a capacity, a battery's "
                "reach, a tie, an after or a same_robot_as, or a robot's bid rule declines it."
            )
        if isinstance(output, FleetStatus) and output.settled and output.header.epoch:
            settled.append(output)

    fleet = prepare_fleet(mission, None, options, site=site, opening=orders, observer=observe)
    while not settled:
        fleet.clock.step()

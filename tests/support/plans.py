"""Planning for tests: every plan goes through the independent checker."""

from gavel.planning import PlanOptions, plan
from tests.support.check_plan import check_plan


def checked_plan(mission, method, site=None, **options):
    result = plan(mission, PlanOptions(method=method, **options), site)
    distance = site and (lambda robot, a, b: site.router(robot.radius).distance(a, b))
    check_plan(mission, result.to_json(), distance)
    return result


def orders(result):
    return {robot: [visit.task for visit in visits] for robot, visits in result.schedules.items()}


def left_out(result):
    return {entry.task for entry in result.unallocated}

"""A mission as an OR-Tools routing model: identical robots, windows, precedence and deliveries.

Its own first solutions cope badly with precedence across robots, so it starts where trading
starts, from Gavel's auction, whose time it is not charged.
"""

import math

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from gavel.mission import Mission
from gavel.planning import PlanOptions, plan
from gavel.planning.snapshot import Orders
from gavel.travel.router import StraightRouter

SCALE = 1000
"""Integer units in a second. Times round against the model, so its plans are valid."""

HORIZON = 100_000 * SCALE

_STRATEGIES = routing_enums_pb2.LocalSearchMetaheuristic
_METAHEURISTICS = (
    _STRATEGIES.GUIDED_LOCAL_SEARCH,
    _STRATEGIES.TABU_SEARCH,
    _STRATEGIES.SIMULATED_ANNEALING,
)


def solve(mission: Mission, seconds: float, seed: int, *, objective: str) -> Orders:
    """The solver has no seed that matters, so `seed` chooses the metaheuristic."""
    count, fleet = len(mission.tasks), len(mission.robots)
    starts, ends = list(range(count, count + fleet)), [count + fleet] * fleet
    manager = pywrapcp.RoutingIndexManager(count + fleet + 1, fleet, starts, ends)
    model = pywrapcp.RoutingModel(manager)
    index = {task.id: manager.NodeToIndex(node) for node, task in enumerate(mission.tasks)}
    clock = _add_travel(model, mission, objective)
    _add_constraints(model, clock, mission, index)

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = _METAHEURISTICS[seed % len(_METAHEURISTICS)]
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    model.CloseModelWithParameters(parameters)
    auction = plan(mission, PlanOptions(method="auction")).schedules
    routes = [[index[visit.task] for visit in visits] for visits in auction.values()]
    start = model.ReadAssignmentFromRoutes(routes, True)
    solution = model.SolveFromAssignmentWithParameters(start, parameters) or start

    orders: Orders = {}
    for number, robot in enumerate(mission.robots):
        order, stop = [], model.Start(number)
        while solution and not model.IsEnd(stop := solution.Value(model.NextVar(stop))):
            order.append(mission.tasks[manager.IndexToNode(stop)].id)
        orders[robot.id] = tuple(order)
    return orders


def _add_travel(
    model: pywrapcp.RoutingModel, mission: Mission, objective: str
) -> pywrapcp.RoutingDimension:
    """Legs and the objective. The last node is where every route ends, for free."""
    poses = [task.at for task in mission.tasks] + [robot.at for robot in mission.robots]
    seconds = StraightRouter().distances(poses, poses) / mission.robots[0].speed
    legs = np.pad(np.ceil(seconds * SCALE).astype(np.int64), (0, 1))
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(legs.tolist()))
    for node, task in enumerate(mission.tasks):
        legs[node] += math.ceil(task.duration * SCALE)
    model.AddDimension(model.RegisterTransitMatrix(legs.tolist()), HORIZON, HORIZON, True, "time")
    clock = model.GetDimensionOrDie("time")
    weights = {"distance": 0, "balanced": 2 * len(mission.robots), "makespan": 1000}
    clock.SetGlobalSpanCostCoefficient(weights[objective])
    return clock


def _add_constraints(
    model: pywrapcp.RoutingModel,
    clock: pywrapcp.RoutingDimension,
    mission: Mission,
    index: dict[str, int],
) -> None:
    solver, tasks = model.solver(), {task.id: task for task in mission.tasks}
    optional = any(math.isfinite(task.latest_finish) for task in mission.tasks)
    loads = dict.fromkeys(tasks, 0)
    for task in mission.tasks:
        stop = index[task.id]
        latest_start = math.floor(min(task.latest_start * SCALE, HORIZON))
        clock.CumulVar(stop).SetRange(math.ceil(task.earliest_start * SCALE), latest_start)
        if optional:
            model.AddDisjunction([stop], 100 * HORIZON)
        for name in task.after:
            finish = clock.CumulVar(index[name]) + math.ceil(tasks[name].duration * SCALE)
            if optional:
                solver.Add(model.ActiveVar(stop) <= model.ActiveVar(index[name]))
                finish -= HORIZON * (1 - model.ActiveVar(stop))
            solver.Add(finish <= clock.CumulVar(stop))
        if task.pickup:
            model.AddPickupAndDelivery(index[task.pickup], stop)
            solver.Add(model.VehicleVar(index[task.pickup]) == model.VehicleVar(stop))
            loads[task.pickup] += 1
            loads[task.id] -= 1
    if any(loads.values()):
        changes = model.RegisterUnaryTransitVector([*loads.values(), *[0] * (model.vehicles() + 1)])
        capacities = [robot.capacity for robot in mission.robots]
        model.AddDimensionWithVehicleCapacity(changes, 0, capacities, True, "load")

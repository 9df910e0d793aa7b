"""A mission as a PyVRP model: identical robots, windows, and pickups with their deliveries.

It places as many tasks as it can, then shortens the distance. It has no precedence across robots.
"""

import math
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from gavel.mission import Mission, Task
from gavel.planning.snapshot import Orders
from gavel.travel.router import StraightRouter

SCALE = 1000
"""Integer units in a metre or a second. Times round against the model, so its plans are valid."""

PRIZE = 3
"""A task's worth in longest legs. A far larger prize slows the tuning of PyVRP's penalties."""


def solve(mission: Mission, seconds: float, seed: int) -> Orders:
    robots = mission.robots
    by_id = {task.id: task for task in mission.tasks}
    pairs = [(by_id[task.pickup], task) for task in mission.tasks if task.pickup]
    paired = {task.id for pair in pairs for task in pair}
    singles = [task for task in mission.tasks if task.id not in paired]
    starts = list(dict.fromkeys(robot.at for robot in robots))
    fleets = [[robot for robot in robots if robot.at == start] for start in starts]

    # Location 0 is where every route ends, for free: routes are open.
    poses = [starts[0], *starts, *(task.at for task in mission.tasks)]
    location = {name: 1 + len(starts) + number for number, name in enumerate(by_id)}
    metres = StraightRouter().distances(poses, poses)
    metres[:, 0] = 0
    prize = round(PRIZE * metres.max() * SCALE)

    def timing(task: Task, prefix: str = "") -> dict[str, Any]:
        return {
            f"{prefix}tw_early": math.ceil(task.earliest_start * SCALE),
            f"{prefix}tw_late": math.floor(min(task.latest_start, 1e8) * SCALE),
            f"{prefix}service_duration": math.ceil(task.duration * SCALE),
        }

    load = [10 * SCALE] if pairs else []  # Of the size of the other units, for the same penalties.
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(pose.x, pose.y) for pose in poses],
        clients=[
            pyvrp.Client(location[task.id], prize=prize, required=False, **timing(task))
            for task in singles
        ],
        depots=[pyvrp.Depot(number) for number in range(1 + len(starts))],
        vehicle_types=[
            pyvrp.VehicleType(
                len(fleet),
                capacity=[size * fleet[0].capacity for size in load],
                start_depot=1 + number,
                end_depot=0,
            )
            for number, fleet in enumerate(fleets)
        ],
        distance_matrices=[np.rint(metres * SCALE).astype(np.int64)],
        duration_matrices=[np.ceil(metres / robots[0].speed * SCALE).astype(np.int64)],
        shipments=[
            pyvrp.Shipment(
                location[pickup.id],
                location[delivery.id],
                amount=load,
                prize=2 * prize,
                required=False,
                **timing(pickup, "pickup_"),
                **timing(delivery, "delivery_"),
            )
            for pickup, delivery in pairs
        ],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best

    orders: Orders = {robot.id: () for robot in robots}
    for route in best.routes() if best.is_feasible() else ():
        orders[fleets[route.vehicle_type()].pop().id] = tuple(
            (singles[stop.idx] if stop.is_client() else pairs[stop.idx][stop.is_delivery()]).id
            for stop in route.schedule()
            if not stop.is_depot()
        )
    return orders

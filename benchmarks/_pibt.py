"""PIBT for pickup and delivery (Okumura et al. 2022), as a peer: perfect agents, in lockstep."""

import random
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path

from gavel.mission import Mission, Pose
from gavel.travel.route_graph import read_graph


@dataclass(eq=False)
class _Order:
    submitted: float
    pickup: int
    delivery: int


@dataclass(eq=False)
class _Agent:
    at: int
    rank: float
    goal: int = -1
    load: _Order | None = None
    on_its_way: int = 0  # Steps since it was at its goal.
    next: int | None = None


def service_times(mission: Mission, seed: int = 0) -> tuple[list[float], int]:
    """Each order's steps from its submission to its delivery, and the last step.

    The mission's graph has edges of one step, and its tasks come in pairs.
    """
    assert mission.graph is not None
    graph, dice = read_graph(mission.graph), random.Random(seed)
    matrix = coo_matrix((np.ones(len(graph.edges)), graph.edges.T)).tocsr()
    steps_to = shortest_path(matrix.T, unweighted=True).tolist()
    neighbours = [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]

    def node(pose: Pose) -> int:
        return int(np.hypot(*(graph.nodes - pose[:2]).T).argmin())

    tasks = {task.id: task for task in mission.tasks}
    pairs = [(tasks[task.after[0]], task) for task in mission.tasks if task.after]
    orders = [_Order(first.submit_at, node(first.at), node(second.at)) for first, second in pairs]
    agents = [_Agent(node(robot.at), dice.random()) for robot in mission.robots]
    times: list[float] = []
    now = 0
    while len(times) < len(pairs):
        _assign(agents, orders, now, steps_to)
        _move(agents, neighbours, steps_to, dice)
        now += 1
        for agent in agents:
            if agent.load and agent.at == agent.load.delivery:
                times.append(now - agent.load.submitted)
                agent.load = None
    return times, now


def _assign(agents: list[_Agent], orders: list[_Order], now: int, steps: list[list[float]]) -> None:
    """Each free agent heads for the nearest open pickup, and takes it once it is there."""
    waiting = [order for order in orders if order.submitted <= now]
    for agent in agents:
        if agent.load is None:
            at = agent.at
            order = min(waiting, key=lambda order: steps[order.pickup][at], default=None)
            agent.goal = order.pickup if order else at
            if order and order.pickup == at:
                agent.load, agent.goal = order, order.delivery
                orders.remove(order)
                waiting.remove(order)


def _move(
    agents: list[_Agent], neighbours: list[list[int]], steps: list[list[float]], dice: random.Random
) -> None:
    """One step for all. An agent lends its priority to the one whose node it wants."""
    standing, taken = {agent.at: agent for agent in agents}, set()

    def choose(agent: _Agent, pusher: _Agent | None) -> bool:
        nodes = [*neighbours[agent.at], agent.at]
        dice.shuffle(nodes)
        for node in sorted(nodes, key=lambda node: (steps[agent.goal][node], node in standing)):
            if node in taken or (pusher and node == pusher.at):
                continue
            agent.next, other = node, standing.get(node)
            taken.add(node)
            if other is None or other.next is not None or choose(other, agent):
                return True
        agent.next = agent.at
        taken.add(agent.at)
        return False

    for agent in sorted(agents, key=lambda each: (not each.load, -each.on_its_way, each.rank)):
        if agent.next is None:
            choose(agent, None)
    for agent in agents:
        assert agent.next is not None
        agent.at, agent.next = agent.next, None
        agent.on_its_way = 0 if agent.at == agent.goal else agent.on_its_way + 1

"""Checks that each accepted order ends once and whole. It shares no logic with the roles."""

from collections import Counter

from tests.support.check_day import require


def _is_delivery(task):
    return task.same_robot_as in task.after


def order_of(name, tasks):
    """The ids of the task and of its pickups and deliveries, among `tasks` by id."""
    links = [{task.id, task.same_robot_as} for task in tasks.values() if _is_delivery(task)]
    order = {name}
    while more := set().union(*(link for link in links if link & order)) - order:
        order |= more
    return order


def check_answers(mission, known, requests, replies, ended_at):
    """`known` are the accepted tasks by id, and `ended_at` is when each one's end was reported."""
    by_key, added = {}, Counter(task.id for task in mission.tasks)
    for time, request in sorted(requests, key=lambda pair: pair[0]):
        if request.request not in replies or getattr(request, "trial", False):
            continue
        answers = replies[request.request].answers
        gist = [
            (each.subject, each.accepted, each.text.split(";")[0].split(",")[0]) for each in answers
        ]
        key = request.key or str(request.request)
        if any(each.code.value == "key_reused" for each in answers):
            require(key in by_key, f"the key {key} was new, and was refused")
        elif key in by_key:
            require(gist == by_key[key], f"{key} was answered {by_key[key]}, and then {gist}")
        else:
            by_key[key] = gist
            tasks = {task.id: task for task in getattr(request, "tasks", ())}
            if tasks:
                _check_submission(time, tasks, answers, known, ended_at)
                added.update({a.subject for a in answers if a.accepted and not a.code.value})
    twice = [name for name, count in added.items() if count > 1]
    require(not twice, f"{twice} were accepted as new twice")


def _check_submission(time, tasks, answers, known, ended_at):
    accepted = {each.subject for each in answers if each.accepted}
    for name in accepted:
        order = order_of(name, tasks)
        require(
            order & set(tasks) <= accepted, f"{name} was accepted without the rest of its order"
        )
        is_over = all(ended_at.get(each, time) < time for each in order_of(name, known))
        require(not is_over, f"{name} was accepted again after its order had ended")


def check_orders(records, unloaded):
    """No half fails once its order is cancelled, and no load is lost but from `unloaded` robots."""
    by_id = {record.task.id: record for record in records}
    deliveries = Counter(r.task.same_robot_as for r in records if _is_delivery(r.task))
    for delivery in (record for record in records if _is_delivery(record.task)):
        pickup = by_id.get(delivery.task.same_robot_as)
        if pickup is None or deliveries[pickup.task.id] > 1:
            continue
        for first, second in ((pickup, delivery), (delivery, pickup)):
            is_split = (first.state.value, second.state.value) == ("cancelled", "failed")
            is_later = second.ended_at >= first.ended_at
            require(not (is_split and is_later), f"{second.task.id} failed in a cancelled order")
        if pickup.state.value == "succeeded" and delivery.state.value in ("failed", "cancelled"):
            is_unloaded = pickup.robot in unloaded
            require(delivery.load_on or is_unloaded, f"the load of {pickup.task.id} is lost")

"""Turns a task with `from` and `to` into a pickup and its delivery."""

from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.keys import ORDER, TASK, Half

PICKUP_SUFFIX = "-pickup"


def split_orders(fields: Fields, entries: list[Node]) -> list[Node]:
    """The entries with each order as its halves. To start with an order is to with its pickup."""
    split = [_halves(fields, entry) for entry in entries]
    pickups = {_keys(two[1])["id"].value: _keys(two[0])["id"] for two in split if len(two) == 2}
    halves = [half for some in split for half in some]
    for at, keys in enumerate(map(_keys, halves if pickups else ())):
        if (named := keys.get("starts_with")) and (pickup := pickups.get(str(named.value).strip())):
            link = pickup._replace(line=named.line)
            halves[at] = halves[at]._replace(value=keys | {"starts_with": link})
    return halves


def _keys(entry: Node) -> dict[str, Node]:
    return entry.value if isinstance(entry.value, dict) else {}


def _halves(fields: Fields, entry: Node) -> list[Node]:
    """An entry as it is, or an order's pickup and delivery. The delivery keeps the order's id."""
    if not isinstance(entry.value, dict) or entry.value.keys().isdisjoint(ORDER):
        return [entry]
    keys = dict(entry.value)
    own = {key: keys.pop(key) for key in ORDER if key in keys}
    own = {key: node for key, node in own.items() if node.value not in (None, "")}
    name = keys.get("id", Node(None)).value
    if not own:
        return [entry._replace(value=keys)]
    if "at" in keys:
        fields.report(
            entry,
            'this task has a place, and also a "from", "to" or pickup. Keep one or the other. If '
            "they are times, tell the mission: columns: {from: earliest_start, to: latest_finish}",
        )
    elif "from" not in own or "to" not in own:
        fields.report(entry, 'an order needs both "from" and "to". A task at one place has "at".')
    elif not (name and isinstance(name, str)):
        fields.report(entry, 'a task has no "id". Add it.')
    else:
        link = Node(name.strip() + PICKUP_SUFFIX, keys["id"].line, quoted=True)
        halves = {key: TASK[key].half for key in keys if key in TASK}
        if not any(keys[key].value for key in ("after", "starts_with") if key in keys):
            halves |= {key: Half.DELIVERY for key in ("min_gap", "max_gap") if key in keys}
        pickup = {key: keys[key] for key in halves if halves[key] is Half.BOTH}
        pickup |= {key: keys.pop(key) for key in halves if halves[key] is Half.PICKUP}
        pickup |= {"id": link, "at": own.pop("from")}
        keys |= {"at": own.pop("to"), "after": Node([link], link.line), "same_robot_as": link}
        pickup |= {key.removeprefix("pickup_"): node for key, node in own.items()}
        return [entry._replace(value=pickup), entry._replace(value=keys)]
    return []

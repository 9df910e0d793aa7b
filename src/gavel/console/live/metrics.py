"""The fleet in figures, for Prometheus."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from gavel.analysis.status.task_groups import TaskGroups, counts
from gavel.console.live.attention import KINDS, needs, webhook_needs
from gavel.console.live.view import FleetView, WebhookState
from gavel.protocol.records import TaskState
from gavel.protocol.reports import EventKind, FleetStatus

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(view: FleetView) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collector(view))
    return generate_latest(registry)


class _Collector:
    def __init__(self, view: FleetView) -> None:
        self._view = view

    def collect(self) -> Iterator[Any]:
        """Figures that are out of date are left out."""
        view = self._view
        yield GaugeMetricFamily("gavel_up", "Whether an auctioneer is heard.", int(view.is_live))
        yield GaugeMetricFamily("gavel_silence_seconds", "Since its last status.", view.silence)
        events = _counts(view.events.totals, (kind.value for kind in EventKind))
        yield _family(CounterMetricFamily, "events", "Heard by this console.", "kind", events)
        if view.webhook:
            about = "Tasks' ends that its receiver has yet to take."
            yield GaugeMetricFamily("gavel_webhook_backlog", about, view.webhook.backlog)
        if view.status is not None and view.is_live:
            yield from _of_status(view.status, view.webhook)


def _of_status(status: FleetStatus, webhook: WebhookState | None) -> Iterator[Any]:
    gauge, counter = GaugeMetricFamily, CounterMetricFamily
    yield gauge("gavel_epoch", "It goes up with each new auctioneer.", status.header.epoch)
    yield gauge("gavel_alarm", "Whether the alarm is on.", int(bool(status.header.alarm)))
    states = counts(status, TaskGroups.of(status))
    tasks = _counts(states, (state.value for state in TaskState))
    yield _family(gauge, "tasks", "All that the fleet has had.", "status", tasks)
    wanted = _counts(
        Counter(need.kind for need in (*needs(status), *webhook_needs(webhook))), KINDS
    )
    yield _family(gauge, "needs", "What needs a person.", "kind", wanted)
    robots = {robot.record.robot: robot for robot in status.robots}
    present = {name: robot.present for name, robot in robots.items()}
    yield _family(gauge, "robot_present", "Whether it is heard.", "robot", present)
    levels = {name: robot.level for name, robot in robots.items() if robot.level >= 0}
    yield _family(gauge, "robot_battery_ratio", "From 0 to 1.", "robot", levels)
    metres = {name: robot.record.distance for name, robot in robots.items()}
    yield _family(counter, "robot_distance_meters", "Driven to tasks.", "robot", metres)


def _counts(counts: Mapping[str, int], keys: Iterable[str]) -> dict[str, int]:
    return {key: counts.get(key, 0) for key in keys}


def _family(kind: Any, name: str, text: str, label: str, values: Mapping[str, float]) -> Any:
    family = kind(f"gavel_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

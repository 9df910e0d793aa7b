"""The node through which commands watch a fleet."""

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rclpy.duration import Duration

from gavel.protocol.reports import Event, EventKind
from gavel.protocol.wire import TOPICS
from gavel_msgs import msg
from gavel_ros import observer as observers
from gavel_ros.interfaces import WIRE, qos
from tests.support.ros import PATIENCE


def test_an_observer_that_has_fallen_behind_reads_the_rest_before_it_finishes(ros, monkeypatch):
    monkeypatch.setattr(observers, "_SORTING_SECONDS", 0.0)  # As if it were held up for that long.
    topic, heard = TOPICS[Event], []
    publisher = ros.node.create_publisher(msg.Event, topic.name, qos(topic))
    with observers.observing("late") as observer:
        observer.listeners.append(lambda observation: heard.append(observation.value.stamp))
        observer.watch(topic)
        ros.wait_for(publisher.get_subscription_count, "the observer")
        for number in range(50):
            publisher.publish(WIRE.encode(Event(number, EventKind.WARNING, "")))
        assert publisher.wait_for_all_acked(Duration(seconds=PATIENCE))
        observer.finish()
    assert heard == list(range(50))

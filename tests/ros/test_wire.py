"""Every message survives rclpy's own serialisation, and the interfaces mirror the dataclasses."""

import dataclasses
import math
import typing
from enum import Enum
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rclpy.serialization import deserialize_message, serialize_message

from gavel.mission.model import Action, Mission, Pose, Robot, Task
from gavel.protocol import wire
from gavel.protocol.messages import Bid, Ending, Phase
from gavel.protocol.records import Header, RobotMode, TaskState
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.requests import Verdict
from gavel.protocol.wire import SERVICES, TOPICS, MissionMessage, WireError
from gavel.protocol.wire.floor_message import Waypoints
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.route_graph import RouteGraph
from gavel.travel.site import Site
from gavel_msgs import msg
from gavel_ros.interfaces import WIRE, interface

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=5)
SCALARS = {
    bool: st.booleans(),
    int: st.integers(-(2**63), 2**63 - 1),
    float: st.floats(allow_nan=False).filter(lambda number: number != -1),
    str: TEXT,
}


def values_of(hint):
    """Values with every field drawn, those with a default too."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in SCALARS:
        return SCALARS[hint]
    if hint is Waypoints:
        return st.just(Waypoints((Pose(0, 0), Pose(1, 2)), (0, 1), (1, 0)))
    if hint is Action:
        lists = [st.lists(scalar, max_size=2).map(tuple) for scalar in SCALARS.values()]
        return st.builds(
            Action, TEXT, st.dictionaries(TEXT, st.one_of(*SCALARS.values(), *lists), max_size=3)
        )
    if origin is tuple:
        element = st.integers(0, 2**31 - 1) if arguments[0] is int else values_of(arguments[0])
        return st.lists(element, max_size=2).map(tuple)
    if origin is not None:
        return st.none() | values_of(arguments[0])
    if issubclass(hint, Enum):
        return st.sampled_from(hint)
    fields = typing.get_type_hints(hint)
    return st.builds(hint, **{name: values_of(field) for name, field in fields.items()})


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("kind", TOPICS, ids=lambda kind: kind.__name__)
@settings(max_examples=8, deadline=None)
@given(data=st.data())
def test_a_message_comes_back_as_it_was_sent(kind, data):
    value = data.draw(values_of(kind))
    message = WIRE.encode(value)
    assert WIRE.decode(kind, over_the_wire(message)) == value
    assert set(message.get_fields_and_field_types()) - {"version"} == {
        field.name for field in dataclasses.fields(kind)
    }


@pytest.mark.parametrize("kind", SERVICES, ids=lambda kind: kind.__name__)
@settings(max_examples=5, deadline=None)
@given(data=st.data())
def test_a_request_comes_back_as_it_was_sent(kind, data):
    request = data.draw(values_of(kind))
    message = interface(SERVICES[kind][1]).Request(**WIRE.encode_request(request))
    assert WIRE.decode_request(kind, request.request, over_the_wire(message)) == request


def test_parameters_keep_their_types():
    parameters = {"on": True, "one": 1, "whole": 1.0, "text": "1", "flags": (True,), "bays": (1,)}
    action = WIRE.decode(Action, over_the_wire(WIRE.encode(Action("unload", parameters))))
    assert repr(action.parameters) == repr(parameters)


@pytest.mark.parametrize(
    ("members", "name"),
    [
        (Ending, "msg/Outcome"),
        (Phase, "msg/Progress"),
        (TaskState, "msg/TaskRecord"),
        (RobotMode, "msg/RobotRecord"),
        (EventKind, "msg/Event"),
        (RobotMode, "srv/SetRobotMode"),
        (Verdict, "srv/SettleTask"),
    ],
)
def test_every_choice_is_a_constant_of_its_interface(members, name):
    kind = interface(f"gavel_msgs/{name}")
    constants = getattr(kind, "Request", kind)
    assert [getattr(constants, member.name) for member in members] == [m.value for m in members]


def test_a_task_with_only_an_id_and_a_place_means_what_it_does_in_a_file():
    message = msg.Task(id="look", at=msg.Pose(x=1.0, y=2.0))
    assert WIRE.decode(Task, message) == Task("look", Pose(1, 2))


def test_nan_reaches_the_role_that_judges_it():
    bid = Bid(1, 1, "tb1", 0, ("a",), (math.nan,), (0.0,), (0,))
    assert math.isnan(WIRE.decode(Bid, over_the_wire(WIRE.encode(bid))).costs[0])


def test_an_unknown_choice_is_refused():
    with pytest.raises(WireError, match="exploded"):
        WIRE.decode(Event, msg.Event(kind="exploded"))


def test_a_number_too_large_for_its_field_is_refused():
    with pytest.raises(WireError, match="64 bits"):
        WIRE.encode(Task("look", Pose(0, 0), priority=2**70))


def test_text_that_is_not_unicode_is_refused():
    with pytest.raises(WireError, match="utf-8"):
        WIRE.encode(Task("caf\udce9", Pose(0, 0)))


def test_a_newer_format_is_refused():
    message = WIRE.encode(FleetStatus(0, "auctioneer", Header(), True, (), ()))
    assert message.version == msg.FleetStatus.FORMAT_VERSION == msg.Mission.FORMAT_VERSION
    message.version += 1
    with pytest.raises(WireError, match="Upgrade Gavel"):
        WIRE.decode(FleetStatus, message)


def test_a_mission_travels_with_its_places_and_its_graph():
    mission = Mission((Robot("tb1", Pose(0, 0)),), places={"lab": Pose(3, 4, 1.5)})
    site = Site()
    site.graph = RouteGraph(np.array([[0.0, 0.0], [3.0, 4.0]]), np.array([[1, 0]], dtype=np.int32))
    mission_message = WIRE.decode(
        MissionMessage, over_the_wire(WIRE.encode(MissionMessage.of(mission, site)))
    )
    assert mission_message.to_mission() == mission
    assert mission_message.graph.to_graph().nodes.tolist() == [[0, 0], [3, 4]]
    assert mission_message.graph.to_graph().edges.tolist() == [[1, 0]]


def test_a_map_travels_as_an_occupancy_grid():
    cells = np.array([[0, 100, -1], [100, 0, 0]], dtype=np.int8)
    grid = over_the_wire(wire.encode_map(WIRE, OccupancyMap(cells, 0.03, (-1.5, 2.0), Path())))
    assert (grid.info.width, grid.info.height) == (3, 2)
    assert list(grid.data) == [0, 100, -1, 100, 0, 0]
    occupancy = wire.decode_map(grid)
    assert (occupancy.resolution, occupancy.origin) == (0.03, (-1.5, 2.0))
    assert occupancy.cells.tolist() == cells.tolist()


def test_a_recorded_topic_is_known_by_its_name():
    for topic in (*TOPICS.values(), wire.AWARDS, wire.MAP):
        assert wire.topic_named(topic.path("tb1")) is topic
    assert wire.topic_named("/tb1/amcl_pose") is None

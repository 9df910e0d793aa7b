"""Doors and lifts in Open-RMF's messages. The numbers are those of its .msg files."""

import sys

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

import rclpy
from rmf_door_msgs import msg as doors
from rmf_lift_msgs import msg as lifts

from gavel.errors import GavelError
from gavel.mission import Pose
from gavel.mission.building import Building, Door, Lift
from gavel.protocol.clock import Now
from gavel.protocol.devices import DoorMode, DoorRequest, LiftMode, LiftRequest, LiftState
from gavel_ros import open_rmf
from gavel_ros.interfaces import interface
from gavel_ros.nodes.auctioneer.devices import DeviceLink, declare_device_topics

LIFT = Building(("ground", "first"), lifts=(Lift("a", (Pose(0, 0), Pose(10_000, 0))),))


def test_states_are_read_by_open_rmfs_numbers():
    def door(number):
        return open_rmf.decode_state(doors.DoorState(current_mode=doors.DoorMode(value=number)))

    def lift(**fields):
        return open_rmf.decode_state(lifts.LiftState(**fields))

    modes = ["closed", "moving", "open", "offline", "unknown", "unknown"]
    assert [door(number).mode for number in range(6)] == modes
    modes = ["unknown", "human", "agv", "fire", "offline", "emergency", "offline"]
    assert [lift(current_mode=number).mode for number in range(7)] == modes
    assert [lift(motion_state=n).is_moving for n in range(4)] == [False, True, True, False]
    told = lift(lift_name="a", current_floor="L1", door_state=2, current_mode=2, session_id="s")
    assert told == LiftState("a", "L1", DoorMode.OPEN, False, LiftMode.AGV, "s")


def test_requests_are_written_by_open_rmfs_numbers():
    opens, shuts = (open_rmf.encode_request(DoorRequest("d", on), 7.5) for on in (True, False))
    assert (opens.door_name, opens.requested_mode.value, shuts.requested_mode.value) == ("d", 2, 0)
    assert (opens.request_time.sec, opens.requester_id) == (7, shuts.requester_id)
    call, end = (open_rmf.encode_request(LiftRequest("a", "s", "L1", e), 0) for e in (False, True))
    assert (call.request_type, call.door_state, call.destination_floor) == (1, 2, "L1")
    assert (end.request_type, end.session_id, end.lift_name) == (0, "s", "a")


def test_only_a_mission_with_lifts_needs_their_messages(monkeypatch):
    monkeypatch.setitem(sys.modules, "rmf_lift_msgs.msg", None)
    interface.cache_clear()
    with_a_door = Building(doors=(Door("d", (Pose(0, 0), Pose(1, 0))),))
    assert [kind.name for kind in open_rmf.device_kinds(with_a_door)] == ["door"]
    with pytest.raises(GavelError, match=r"apt install .*rmf-lift-msgs"):
        open_rmf.device_kinds(LIFT)


def test_requests_go_through_a_supervisor_but_not_to_a_mere_listener(ros):
    node = rclpy.create_node("auctioneer", context=ros.context)
    link = DeviceLink(node, LIFT, *declare_device_topics(node, LIFT))
    direct, supervised = (
        ros.collect(lifts.LiftRequest, topic, latched=True)  # As the supervisor subscribes.
        for topic in ("/lift_requests", "/adapter_lift_requests")
    )
    seconds = iter(range(10**6))

    def has_asked(heard):
        link.send(LiftRequest("a", "s", "first"), Now(0.0, next(seconds)))
        return heard

    ros.wait_for(lambda: node.count_subscribers("/adapter_lift_requests"), "the listener")
    ros.wait_for(lambda: has_asked(direct), "a request to the lift")
    assert not supervised
    ros.node.create_publisher(lifts.LiftRequest, "/lift_requests", 1)
    ros.wait_for(lambda: has_asked(supervised), "a request to the supervisor")
    node.destroy_node()

"""A request that is slow to be answered is sent again, under one key."""

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from gavel.errors import GavelError
from gavel.protocol.answers import Answer
from gavel.protocol.requests import Cancel
from gavel.protocol.wire import SERVICES
from gavel_ros.interfaces import WIRE, interface
from gavel_ros.operator.pending_request import PendingRequest


def test_copies_share_a_key_and_the_first_answer_stands(ros):
    name, type_name = SERVICES[Cancel]
    calls, keys = [], []

    async def answer(request, response):
        keys.append(request.key)
        calls.append(verdict := Future(executor=ros.node.executor))
        response.answers = [WIRE.encode(await verdict)]
        return response

    ros.node.create_service(
        interface(type_name), name, answer, callback_group=ReentrantCallbackGroup()
    )
    client = ros.node.create_client(interface(type_name), name)
    pending = PendingRequest(client, Cancel(0, "t"), 60.0, GavelError)
    ros.wait_for(lambda: pending.poll() or len(calls) >= 2)
    for call in calls:
        call.set_result(Answer("t", False, "there is no such task"))
    assert ros.wait_for(pending.poll) == [Answer("t", False, "there is no such task")]
    assert keys[0] == keys[1] != ""

"""A request that is slow to be answered is sent again, and its copies may fare differently."""

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from gavel.errors import GavelError
from gavel.protocol.requests import Answer, Cancel
from gavel.protocol.wire import SERVICES
from gavel_ros.interfaces import WIRE, interface
from gavel_ros.operator.pending_request import PendingRequest


@pytest.mark.parametrize("is_accepted_later", [True, False])
def test_a_refusal_stands_only_once_the_last_copy_is_answered(ros, is_accepted_later):
    name, type_name = SERVICES[Cancel]
    calls, answers = [], []

    async def answer(request, response):
        calls.append(verdict := Future(executor=ros.node.executor))
        response.answers = [WIRE.encode(await verdict)]
        return response

    def poll():
        answers.extend(pending.poll() or ())
        return answers

    ros.node.create_service(
        interface(type_name), name, answer, callback_group=ReentrantCallbackGroup()
    )
    client = ros.node.create_client(interface(type_name), name)
    pending = PendingRequest(client, Cancel(0, "t"), 60.0, GavelError)
    ros.wait_for(lambda: poll() or len(calls) >= 2)
    first = pending._calls[0]
    calls[0].set_result(Answer("t", False, "there is no such task"))
    ros.wait_for(first.done)
    assert not poll()

    last = Answer("t", is_accepted_later, "from a later copy")

    def answer_the_rest():
        for call in calls:
            if not call.done():
                call.set_result(last)
        return poll()

    ros.wait_for(answer_the_rest)
    assert [(each.accepted, each.text) for each in answers] == [(last.accepted, last.text)]

"""One request on its way to whichever node is the auctioneer."""

import time
from collections.abc import Callable
from typing import Any

from gavel.errors import GavelError, InputError
from gavel.protocol.requests import Answer
from gavel.protocol.wire import WireError
from gavel_ros.interfaces import WIRE

_RESEND_SECONDS = 2.0
_PAUSE_SECONDS = 0.2


class PendingRequest:
    """Requests are safe to repeat, and one sent to an auctioneer that has died is lost."""

    def __init__(
        self, client: Any, request: object, timeout: float, silence: Callable[[], GavelError]
    ) -> None:
        try:
            self._message = client.srv_type.Request(**WIRE.encode_request(request))
        except WireError as error:
            raise InputError(str(error)) from error
        self._client, self._silence = client, silence
        self._send_at = time.monotonic()
        self._deadline = self._send_at + timeout
        self._calls: list[Any] = []
        self._excuse = ""

    def poll(self) -> list[Answer] | None:
        """The answers, once they have come. It raises GavelError when the time is up."""
        now = time.monotonic()
        for call in [call for call in self._calls if call.done()]:
            is_last, response = call is self._calls[-1], call.result()
            self._calls.remove(call)
            if response.error:
                self._excuse, self._send_at = response.error, now + _PAUSE_SECONDS
            elif is_last or all(answer.accepted for answer in response.answers):
                self._forget_calls()
                return [WIRE.decode(Answer, answer) for answer in response.answers]
            else:  # What was refused here may be accepted from a copy that was sent since.
                self._send_at = now + _RESEND_SECONDS
        if now >= self._deadline:
            error = self._unconfirmed() if self._excuse or self._calls else self._silence()
            self._forget_calls()
            raise error
        if now >= self._send_at and self._client.service_is_ready():
            self._calls.append(self._client.call_async(self._message))
            self._send_at = now + _RESEND_SECONDS
        return None

    def _unconfirmed(self) -> GavelError:
        is_there = self._client.service_is_ready()
        cause = "did not confirm it in time" if is_there else "has gone"
        return GavelError(
            f"the request is unconfirmed: {self._excuse or f'the auctioneer {cause}.'} It may or "
            "may not have taken effect, and is safe to send again."
        )

    def _forget_calls(self) -> None:
        while self._calls:
            self._client.remove_pending_request(self._calls.pop())

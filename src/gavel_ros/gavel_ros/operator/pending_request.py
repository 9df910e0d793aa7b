"""One request on its way to whichever node is the auctioneer."""

import dataclasses
import time
import uuid
from collections.abc import Callable
from typing import Any

from gavel.errors import GavelError, InputError
from gavel.protocol.answers import Answer
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.requests import Request
from gavel.protocol.wire import WireError
from gavel_ros.interfaces import WIRE

_RESEND_SECONDS = 2.0
_PAUSE_SECONDS = 0.2


class Unconfirmed(GavelError):
    """A request that was sent, and may or may not have taken effect."""


class PendingRequest:
    """One sent to an auctioneer that has died is lost. So it is sent again, under one key."""

    def __init__(
        self,
        client: Any,
        request: Request | HistoryQuery,
        timeout: float,
        silence: Callable[[], GavelError],
    ) -> None:
        if not (isinstance(request, HistoryQuery) or request.key):
            request = dataclasses.replace(request, key=uuid.uuid4().hex)
        try:
            self._message = client.srv_type.Request(**WIRE.encode_request(request))
        except WireError as error:
            raise InputError(str(error)) from error
        self._client, self._silence = client, silence
        self._is_query = isinstance(request, HistoryQuery)
        self._send_at = time.monotonic()
        self._deadline = self._send_at + timeout
        self._calls: list[Any] = []
        self._excuse = ""

    def poll(self) -> Any:
        """The answers or the page, once that has come. It raises GavelError when the time is up."""
        now = time.monotonic()
        for call in [call for call in self._calls if call.done()]:
            self._calls.remove(call)
            if (response := call.result()).error:
                self._excuse, self._send_at = response.error, now + _PAUSE_SECONDS
                continue
            self._forget_calls()
            if self._is_query:
                return WIRE.decode(HistoryPage, response.page)
            return [WIRE.decode(Answer, answer) for answer in response.answers]
        if now >= self._deadline:
            error = self._unanswered()
            self._forget_calls()
            raise error
        if now >= self._send_at and self._client.service_is_ready():
            self._calls.append(self._client.call_async(self._message))
            self._send_at = now + _RESEND_SECONDS
        return None

    def _unanswered(self) -> GavelError:
        if self._is_query or not (self._excuse or self._calls):
            return GavelError(self._excuse) if self._excuse else self._silence()
        is_there = self._client.service_is_ready()
        cause = "did not confirm it in time" if is_there else "has gone"
        return Unconfirmed(
            f"the request is unconfirmed: {self._excuse or f'the auctioneer {cause}.'} It may or "
            "may not have taken effect, and is safe to send again with the same key."
        )

    def _forget_calls(self) -> None:
        while self._calls:
            self._client.remove_pending_request(self._calls.pop())

"""The history's service, which the auctioneer offers, and from which standbys fill their gaps."""

import concurrent.futures
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.service import Service
from rclpy.task import Future

from gavel.errors import GavelError
from gavel.journal.journal import Journal
from gavel.journal.reader import reading
from gavel.protocol.clock import Now
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.wire import HISTORY_SERVICE, WireError
from gavel_ros.interfaces import SERVICE_QOS, WIRE, interface
from gavel_ros.nodes.role_node import RoleNode

_NAME, _TYPE = HISTORY_SERVICE
_LOOK_PERIOD = 1.0  # Steady seconds between a standby's looks for a gap.
_PAGE_PERIOD = 0.2  # A long history is copied slowly, as the auctioneer has other work.
_PATIENCE = 10.0


class HistoryService:
    """The journal is read on another thread, so that no search holds up an auction."""

    def __init__(self, node: RoleNode, journal: Journal) -> None:
        self._node, self._path = node, journal.path
        self._thread = concurrent.futures.ThreadPoolExecutor(1, "history")
        self._has_read = node.create_guard_condition(self._hand_over)
        self._searches: dict[concurrent.futures.Future[Any], Future] = {}
        self._service: Service | None = None
        self._calls = 0

    def poll(self, *, is_leader: bool) -> None:
        if is_leader and self._service is None:
            self._service = self._node.create_service(
                interface(_TYPE),
                _NAME,
                self._answer,
                qos_profile=SERVICE_QOS,
                callback_group=ReentrantCallbackGroup(),
            )
        elif self._service is not None and not (is_leader or self._calls):
            self._node.destroy_service(self._service)
            self._service = None

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    async def _answer(self, request: Any, response: Any) -> Any:
        self._calls += 1
        search = self._thread.submit(self._search, request)
        is_done = self._searches[search] = Future(executor=self._node.executor)
        search.add_done_callback(lambda _: self._has_read.trigger())
        await is_done
        self._calls -= 1
        try:
            response.page = search.result()
        except GavelError as error:
            response.error = str(error)
        return response

    def _search(self, request: Any) -> Any:
        with reading(self._path) as reader:
            return WIRE.encode(reader.search(WIRE.decode_request(HistoryQuery, 0, request)))

    def _hand_over(self) -> None:
        for search in [search for search in self._searches if search.done()]:
            self._searches.pop(search).set_result(None)
        self._node.executor.wake()


class HistoryCopier:
    """Asks the auctioneer for the tasks that ended while this standby was away, page by page."""

    def __init__(self, node: RoleNode, journal: Journal) -> None:
        self._node, self._journal = node, journal
        self._client: Any = None
        self._asked: tuple[HistoryQuery, Future] | None = None
        self._next = 0.0

    def poll(self, now: Now) -> None:
        if self._asked and (self._asked[1].done() or now.steady >= self._next):
            (query, call), self._asked = self._asked, None
            self._next = now.steady + _PAGE_PERIOD
            self._client.remove_pending_request(call)
            self._take(query, call)
        elif now.steady >= self._next:
            self._next = now.steady + _LOOK_PERIOD
            if gap := self._journal.gap:
                self._ask(gap, now)

    def _ask(self, query: HistoryQuery, now: Now) -> None:
        self._client = self._client or self._node.create_client(interface(_TYPE), _NAME)
        if self._client.service_is_ready():
            request = self._client.srv_type.Request(**WIRE.encode_request(query))
            self._asked, self._next = (
                (query, self._client.call_async(request)),
                now.steady + _PATIENCE,
            )

    def _take(self, query: HistoryQuery, call: Future) -> None:
        if call.done() and not call.result().error:
            try:
                self._journal.fill(query, WIRE.decode(HistoryPage, call.result().page))
            except WireError as error:
                self._node.drop(str(error))

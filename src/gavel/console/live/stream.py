"""Server-sent events. Nothing is queued for a reader: one that falls behind skips ahead."""

import asyncio
import functools
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress

from aiohttp import web

from gavel.console.live.scene import Row, Scene, SceneBuilder, changes, fleet_json, site_json
from gavel.console.live.view import FleetView, Signal
from gavel.console.web import limits
from gavel.console.web.access import Right
from gavel.console.web.refusals import to_json

_BEAT_SECONDS = 1.0
_LEAST_PAUSE = 0.1  # Seconds between two frames, and at least thrice the making of one.
_EVENTS_ON_A_PAGE = 100


def _message(name: str, document: object, id: str = "") -> bytes:
    head = f"id: {id}\n" if id else ""
    return f"{head}event: {name}\ndata: {to_json(document)}\n\n".encode()


class _Frame:
    """Each of its two forms is encoded once, however many pages are open."""

    def __init__(self, number: int, fleet: Row, scene: Scene, before: Scene, site: Row) -> None:
        self.number, self.scene, self.site = number, scene, site
        self._fleet, self._before = fleet, before

    @functools.cached_property
    def whole(self) -> bytes:
        return self._encode({}, whole=True)

    @functools.cached_property
    def step(self) -> bytes:
        return self._encode(self._before, whole=False)

    def _encode(self, before: Scene, *, whole: bool) -> bytes:
        tables = changes(before, self.scene)
        return _message("scene", {"fleet": self._fleet, "whole": whole, "tables": tables})


class Streams:
    def __init__(self, view: FleetView) -> None:
        self._view, self._builder = view, SceneBuilder(view)
        self._pages = self._beats = 0
        self._frame: _Frame | None = None
        self._site: Row = {}
        self._site_of: object = None
        self._beat = Signal()
        self._is_closing = False

    async def run(self) -> None:
        """Beats at each change, and at least once a second, until it is closed."""
        view, seen = self._view, -1
        while not self._is_closing:
            await view.changed.until(lambda: view.version != seen, _BEAT_SECONDS)  # noqa: B023
            seen, began = view.version, time.monotonic()
            try:
                await self._advance()
            except Exception:  # Pages say that they are out of date, until a frame can be made.
                traceback.print_exc()
                await asyncio.sleep(_BEAT_SECONDS)
            await asyncio.sleep(max(_LEAST_PAUSE, min(3 * (time.monotonic() - began), 0.5)))

    async def close(self) -> None:
        """Pages get what was heard last, such as the end of the mission."""
        if not self._is_closing:
            await self._advance()
            self._is_closing = True
            self._beat.notify()
            self._builder.ways.close()

    async def serve(
        self, request: web.Request, *, is_page: bool, right: Right
    ) -> web.StreamResponse:
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        reader = _Reader(self._view, request.headers.get("Last-Event-ID"), is_page, right)
        self._pages += is_page
        self._view.touch()
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                await self._feed(reader, response)
        except asyncio.TimeoutError:
            if request.transport is not None:
                request.transport.abort()
        finally:
            self._pages -= is_page
        return response

    async def _feed(self, reader: "_Reader", response: web.StreamResponse) -> None:
        written_at = 0.0
        while True:
            beats, is_last = self._beats, self._is_closing
            data = b"".join(reader.due(self._frame))
            if data or time.monotonic() - written_at >= _BEAT_SECONDS:
                await asyncio.wait_for(response.write(data or b":\n\n"), limits.STALL_SECONDS)
                written_at = time.monotonic()
            if is_last:
                return
            await self._beat.until(
                lambda: self._beats != beats or self._is_closing,  # noqa: B023
                _BEAT_SECONDS,
            )

    async def _advance(self) -> None:
        view = self._view
        if self._pages and self._site_of != (site_of := (view.floor, view.mission)):
            self._site, self._site_of = await site_json(view), site_of
        self._beats += 1
        if self._pages:
            before = self._frame.scene if self._frame else {}
            scene = self._builder.build()
            self._frame = _Frame(self._beats, fleet_json(view), scene, before, self._site)
        else:
            self._frame = None
        self._beat.notify()


class _Reader:
    """How far one client has got."""

    def __init__(self, view: FleetView, last_id: str | None, is_page: bool, right: Right) -> None:
        self._log, self._is_page = view.events, is_page
        self._rights = {
            "may_command": right is Right.COMMAND,
            "may_confirm": right is not Right.WATCH,
        }
        number = view.events.count if last_id is None else view.events.number_of(last_id)
        self._has_gap = number is None and last_id != "0"
        self._event = 0 if is_page else number or 0
        self._is_new = True
        self._frame = -1
        self._site: Row | None = None

    def due(self, frame: _Frame | None) -> Iterator[bytes]:
        log = self._log
        if self._is_page:
            yield from self._scene(frame)
            self._event = max(self._event, log.count - _EVENTS_ON_A_PAGE)
        if self._is_new and not self._has_gap:  # So that it can resume before any event has come.
            yield f"id: {log.id_of(self._event)}\n\n".encode()
        events = log.after(self._event)
        if self._has_gap or len(events) < log.count - self._event:
            yield _message("gap", {}, log.id_of(log.count - len(events)))
        for number, event in events:
            yield _message("event", event, log.id_of(number))
        self._event, self._has_gap, self._is_new = log.count, False, False

    def _scene(self, frame: _Frame | None) -> Iterator[bytes]:
        if frame is None or frame.number == self._frame:
            return
        if frame.site is not self._site:
            yield _message("site", frame.site | self._rights)
        yield frame.step if frame.number == self._frame + 1 else frame.whole
        self._frame, self._site = frame.number, frame.site

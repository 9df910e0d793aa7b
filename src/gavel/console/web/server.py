"""Serves an application from a thread of its own."""

import asyncio
import errno
import ipaddress
import logging
import socket
import ssl
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from aiohttp import web

from gavel.console.web import limits
from gavel.console.web.access import Tokens, guard
from gavel.console.web.refusals import Handler, explain_refusals
from gavel.errors import InputError

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Server": "Gavel",
    "X-Content-Type-Options": "nosniff",
}
_LAST_ANSWERS_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class Listening:
    """Without a `port`, it is the `usual_port`, or any other if that is taken."""

    host: str = "127.0.0.1"
    port: int | None = None
    usual_port: int = 0
    cert: Path | None = None
    key: Path | None = None


class Address(NamedTuple):
    """`is_exposed` if other machines can read what is sent."""

    url: str
    is_exposed: bool

    def with_token(self, token: str) -> str:
        """Browsers send no fragment, so it reaches no proxy's log."""
        return f"{self.url}/#token={quote(token, safe='')}"


def application(tokens: Tokens, open_paths: Collection[str]) -> web.Application:
    """One with the guards, and no routes yet."""
    app = web.Application(
        middlewares=[explain_refusals, guard(tokens, open_paths)],
        client_max_size=limits.BODY_BYTES + 1,
    )

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app.on_response_prepare.append(add_headers)
    return app


@contextmanager
def serving(app: web.Application, listening: Listening) -> Iterator[Address]:
    tls = _tls(listening)
    with _bind(listening) as listener:
        loop, server = asyncio.new_event_loop(), _Server(app)
        thread = threading.Thread(target=loop.run_forever, name="http", daemon=True)
        thread.start()
        try:
            asyncio.run_coroutine_threadsafe(server.start(listener, tls), loop).result()
            try:
                yield _address(listening.host, listener, has_tls=tls is not None)
            finally:
                asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


class _Server:
    """aiohttp by itself limits neither the connections nor the wait for a first request."""

    def __init__(self, app: web.Application) -> None:
        self._mute: set[Any] = set()
        self._requests: set[asyncio.Task[Any] | None] = set()

        @web.middleware
        async def note(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._mute.discard(request.protocol)
            self._requests.add(task := asyncio.current_task())
            try:
                return await handler(request)
            finally:
                self._requests.discard(task)

        app.middlewares.insert(0, note)
        self._app = app

    async def start(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        silent = logging.getLogger(__name__)
        silent.disabled = True  # It would quote malformed requests, with their tokens.
        self._runner = web.AppRunner(
            self._app,
            access_log=None,
            logger=silent,
            keepalive_timeout=limits.IDLE_SECONDS,
            auto_decompress=False,
        )
        await self._runner.setup()
        loop = asyncio.get_running_loop()
        handshake = limits.FIRST_REQUEST_SECONDS if tls else None
        self._listener = await loop.create_server(
            self._connect, sock=listener, ssl=tls, ssl_handshake_timeout=handshake
        )

    async def stop(self) -> None:
        self._listener.close()
        await self._app.shutdown()
        if requests := set(filter(None, self._requests)):
            for task in (await asyncio.wait(requests, timeout=_LAST_ANSWERS_SECONDS))[1]:
                task.cancel()
        await self._runner.cleanup()

    def _connect(self) -> asyncio.BaseProtocol:
        server = self._runner.server
        if server is None or len(server.connections) >= limits.CONNECTIONS:
            return _TurnedAway()
        self._mute.add(connection := server())
        loop = asyncio.get_running_loop()
        loop.call_later(limits.FIRST_REQUEST_SECONDS, self._close_if_mute, connection)
        return connection

    def _close_if_mute(self, connection: Any) -> None:
        if connection in self._mute:
            self._mute.remove(connection)
            connection.force_close()


class _TurnedAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


def _tls(listening: Listening) -> ssl.SSLContext | None:
    if listening.cert is None:
        if listening.key is not None:
            raise InputError("--key needs its certificate. Add --cert.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(listening.cert, listening.key, password="")
    except OSError as error:
        cause = error.strerror if not isinstance(error, ssl.SSLError) else None
        cause = cause or "they must be PEM files that belong together, with no password"
        raise InputError(f"cannot use {listening.cert} and its key: {cause}.") from None
    return context


def _bind(listening: Listening) -> socket.socket:
    host, port = listening.host, listening.usual_port if listening.port is None else listening.port
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        family, *_, (address, *_) = min(found, key=lambda each: each[0] != socket.AF_INET)
        try:
            return socket.create_server((address, port), family=family)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
        if listening.port is None:
            return socket.create_server((address, 0), family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}.") from None
    raise InputError(f"port {port} is in use. Choose another with --port, or 0 for any.")


def _address(host: str, listener: socket.socket, *, has_tls: bool) -> Address:
    bound, port = listener.getsockname()[:2]
    ip = ipaddress.ip_address(bound)
    name = socket.gethostname() if ip.is_unspecified else f"[{host}]" if ":" in host else host
    return Address(f"http{'s' * has_tls}://{name}:{port}", not (has_tls or ip.is_loopback))

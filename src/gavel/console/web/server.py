"""Serves an application from a thread of its own."""

import asyncio
import errno
import ipaddress
import logging
import re
import socket
import ssl
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiohttp import web

from gavel.console.web import limits
from gavel.console.web.access import LOGIN, Tokens, guard
from gavel.console.web.addresses import Address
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
    """Without a `port`, it is the `usual_port`, or any other if that is taken.

    `proxy` is the address of a proxy that speaks TLS for it.
    """

    host: str = "127.0.0.1"
    port: int | None = None
    usual_port: int = 0
    cert: Path | None = None
    key: Path | None = None
    proxy: str | None = None

    def __post_init__(self) -> None:
        if self.proxy is not None and not re.fullmatch(r"https://[^\s/?#][^\s?#]*", self.proxy):
            raise InputError("--proxy takes the proxy's address, which must begin with https://.")


def application(tokens: Tokens, open_paths: Collection[str]) -> web.Application:
    """One with the guards, and no route yet but that of the codes."""
    app = web.Application(
        middlewares=[explain_refusals, guard(tokens, open_paths)],
        client_max_size=limits.BODY_BYTES + 1,
    )

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app.router.add_post(LOGIN, tokens.log_in)
    app.on_response_prepare.append(add_headers)
    return app


@contextmanager
def serving(app: web.Application, listening: Listening) -> Iterator[Address]:
    with _bind(listening) as listener:
        certificate, key = _certificate(listening, listener)
        tls = _tls(certificate, key) if certificate else None
        loop, server = asyncio.new_event_loop(), _Server(app)
        thread = threading.Thread(target=loop.run_forever, name="http", daemon=True)
        thread.start()
        try:
            asyncio.run_coroutine_threadsafe(server.start(listener, tls), loop).result()
            try:
                yield _address(listening, listener, certificate)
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


def _certificate(listening: Listening, listener: socket.socket) -> tuple[Path | None, Path | None]:
    """The files of the certificate and its key. Other machines are served only through TLS."""
    if listening.key and not listening.cert:
        raise InputError("--key needs its certificate. Add --cert.")
    is_local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    if listening.cert or listening.proxy or is_local:
        return listening.cert, listening.key
    from gavel.console.web.certificates import own_certificate

    return own_certificate(_host_name(listening, listener))


def _tls(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = error.strerror if not isinstance(error, ssl.SSLError) else None
        cause = cause or "they must be PEM files that belong together, with no password"
        raise InputError(f"cannot use {certificate} and its key: {cause}.") from None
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


def _host_name(listening: Listening, listener: socket.socket) -> str:
    is_any = ipaddress.ip_address(listener.getsockname()[0]).is_unspecified
    return socket.gethostname() if is_any else listening.host


def _address(listening: Listening, listener: socket.socket, certificate: Path | None) -> Address:
    ip, port = listener.getsockname()[:2]
    name = _host_name(listening, listener)
    own = f"http{'s' * bool(certificate)}://{f'[{name}]' if ':' in name else name}:{port}"
    return Address((listening.proxy or own).rstrip("/"), ip, port, str(certificate or ""))

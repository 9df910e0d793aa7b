"""Tells another system of each task's end, as Standard Webhooks 1.0.0 has it.

One is sent until it is taken, and only then the next, so they arrive at least once and in order.
"""

import asyncio
import base64
import hashlib
import hmac
import secrets
import sqlite3
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp

from gavel.console.live.fleet import Fleet
from gavel.console.live.outbox import Letter, Outbox
from gavel.console.live.task_ends import TaskEnds
from gavel.console.live.view import FleetView, WebhookState
from gavel.console.web import private_files
from gavel.errors import InputError

SECRET_VARIABLE = "GAVEL_WEBHOOK_SECRET"

_PREFIX = "whsec_"
_LEAST_KEY_BYTES = 24
# Seconds.
_ANSWER = 15.0
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_ASKED = 1.0, 30.0, 3600.0
_LAST_TRY = 1.5  # Once the console is told to stop.


class Webhook:
    """Each URL has its own outbox. `secret_source` is the variable or file with its secret."""

    def __init__(self, url: str, environment: Mapping[str, str]) -> None:
        self._url, self.receiver = url, _host_of(url)  # The rest of a URL may be a secret.
        name = f"webhook-{hashlib.sha256(url.encode(errors='replace')).hexdigest()[:12]}"
        secret, self.secret_source = environment.get(SECRET_VARIABLE), SECRET_VARIABLE
        if not secret:
            file = private_files.kept(f"{name}.secret", _new_secret)
            secret, self.secret_source = file.read_text(errors="replace"), str(file)
        self._key = _key_in(secret.strip(), self.secret_source)
        self._outbox = Outbox(private_files.kept(f"{name}.sqlite", bytes))
        self._trouble = ""

    async def run(self, fleet: Fleet, view: FleetView) -> None:
        """Collects and sends until it is cancelled, and then tries to send what is left."""
        ends = TaskEnds(fleet, view, self._outbox)
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_ANSWER)) as session:
            try:
                await asyncio.gather(self._keep_collecting(ends, view), self._send(session, view))
            finally:
                ends.collect_listed()
                with suppress(asyncio.TimeoutError):
                    await asyncio.wait_for(self._empty_outbox(session, view), _LAST_TRY)
                if left := self._outbox.backlog:
                    _say(f"{left} webhooks are kept for the next console that has this URL.")

    def close(self) -> None:
        self._outbox.close()

    async def _keep_collecting(self, ends: TaskEnds, view: FleetView) -> None:
        while True:
            status = view.status
            try:
                while await ends.collect():
                    self._show(view, self._trouble)
                    await asyncio.sleep(0)
            except sqlite3.Error as error:
                self._show(view, f"webhook's outbox cannot be written: {error}")
            await view.changed.until(lambda: view.status is not status, _FIRST_PAUSE)  # noqa: B023

    async def _send(self, session: aiohttp.ClientSession, view: FleetView) -> None:
        self._show(view, "")
        pause = _FIRST_PAUSE
        while True:
            await view.changed.until(lambda: self._outbox.backlog, _LONGEST_PAUSE)
            backlog, asked = self._outbox.backlog, await self._empty_outbox(session, view)
            pause = _FIRST_PAUSE if self._outbox.backlog < backlog else pause
            if self._outbox.backlog:
                await asyncio.sleep(max(pause, asked))
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _empty_outbox(self, session: aiohttp.ClientSession, view: FleetView) -> float:
        """Send until one fails. Returns the seconds that the receiver has then asked for."""
        while self._outbox.backlog:
            failure, asked = await self._post(session, self._outbox.first())
            try:
                if not failure:
                    self._outbox.remove_first()
            except sqlite3.Error as error:
                failure = f"cannot be noted as served: {error}"
            self._show(view, failure and f"webhook's receiver {self.receiver} {failure}")
            if failure:
                return asked
        return 0.0

    async def _post(self, session: aiohttp.ClientSession, letter: Letter) -> tuple[str, float]:
        """What went wrong, if anything did, and the seconds of any Retry-After."""
        stamp = int(time.time())
        headers = {
            "Content-Type": "application/json",
            "webhook-id": letter.id,
            "webhook-timestamp": str(stamp),
            "webhook-signature": signature(self._key, letter, stamp),
        }
        try:
            async with session.post(
                self._url, data=letter.body, headers=headers, allow_redirects=False
            ) as response:
                status, asked = response.status, response.headers.get("Retry-After", "")
        except asyncio.TimeoutError:
            return f"does not answer within {_ANSWER:g} s", 0.0
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return f"cannot be reached ({type(error).__name__})", 0.0  # Its text may have the URL.
        seconds = min(float(asked), _LONGEST_ASKED) if asked.isdecimal() else 0.0
        return "" if 200 <= status < 300 else f"answers with status {status}", seconds

    def _show(self, view: FleetView, trouble: str) -> None:
        if trouble and trouble != self._trouble:
            _say(f"the {trouble}. It is tried again, and nothing is lost.")
        self._trouble, view.webhook = trouble, WebhookState(self._outbox.backlog, trouble)
        view.touch()


def signature(key: bytes, letter: Letter, stamp: int) -> str:
    signed = f"{letter.id}.{stamp}.".encode() + letter.body
    return f"v1,{base64.b64encode(hmac.digest(key, signed, 'sha256')).decode()}"


def _host_of(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts.netloc.rpartition("@")[2]
    raise InputError("--webhook takes a URL, like https://example.org/hooks/gavel.")


def _new_secret() -> bytes:
    return f"{_PREFIX}{base64.b64encode(secrets.token_bytes(32)).decode()}\n".encode()


def _key_in(secret: str, source: str) -> bytes:
    with suppress(ValueError):
        key = base64.b64decode(secret.removeprefix(_PREFIX), validate=True)
        if len(key) >= _LEAST_KEY_BYTES:
            return key
    raise InputError(
        f"{source} must be {_PREFIX} and then {_LEAST_KEY_BYTES} or more bytes in base64."
    )


def _say(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)

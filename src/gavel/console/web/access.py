"""Who may do what. Every route is closed unless it is named as open."""

import hmac
import re
import secrets
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web

from gavel.console.web import limits
from gavel.console.web.refusals import Handler, Refusal
from gavel.errors import InputError

_TOKEN = re.compile(r"[!-~]{1,1000}")


class Right(Enum):
    COMMAND = "GAVEL_TOKEN"
    WATCH = "GAVEL_WATCH_TOKEN"


@dataclass(frozen=True)
class Tokens:
    command: str = field(repr=False)
    watch: str = field(repr=False)

    @classmethod
    def of(cls, environment: Mapping[str, str]) -> "Tokens":
        """Those that are not set are random."""
        tokens = [environment.get(right.value) or secrets.token_urlsafe(18) for right in Right]
        for right, token in zip(Right, tokens, strict=True):
            if not _TOKEN.fullmatch(token):
                raise InputError(f"{right.value} may hold only ASCII letters, digits and signs.")
        if tokens[0] == tokens[1]:
            raise InputError("GAVEL_WATCH_TOKEN is the same as GAVEL_TOKEN. Change one of them.")
        return cls(*tokens)

    def right_of(self, request: web.Request) -> Right:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        given_bytes = given.strip().encode(errors="replace")
        for right, token in ((Right.COMMAND, self.command), (Right.WATCH, self.watch)):
            if scheme.lower() == "bearer" and hmac.compare_digest(given_bytes, token.encode()):
                return right
        cause = "the token is wrong." if given else "this needs the token."
        advice = 'Send the one in the printed address, as "Authorization: Bearer TOKEN".'
        raise Refusal(401, f"{cause} {advice}", {"WWW-Authenticate": "Bearer"})


class Quota:
    """Counted for each token, so that those who watch cannot crowd out those who command."""

    def __init__(self, what: str, most: int) -> None:
        self._what, self._most = what, most
        self._taken: Counter[Right] = Counter()

    @contextmanager
    def taken(self, right: Right) -> Iterator[None]:
        if self._taken[right] >= self._most:
            cause = f"this token is at its limit of {self._most} {self._what}. Try again later."
            raise Refusal(429, cause, {"Retry-After": "5"})
        self._taken[right] += 1
        try:
            yield
        finally:
            self._taken[right] -= 1


def guard(tokens: Tokens, open_paths: Collection[str]) -> Any:
    """The `open_paths` are the same on every machine, and tell nothing of this one."""
    requests = Quota("requests at once", limits.REQUESTS)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.raw_path.partition("?")[0] in open_paths:
            return await handler(request)
        right = tokens.right_of(request)
        if _is_from_another_site(request):
            raise Refusal(403, "another site's page may not use this.")
        if right is Right.WATCH and request.method not in ("GET", "HEAD"):
            raise Refusal(403, "this token only watches.")
        with requests.taken(right):
            return await handler(request)

    return check


def _is_from_another_site(request: web.Request) -> bool:
    """Behind a proxy the Host may differ, so the browser's own word counts first."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    try:
        return origin is not None and urlsplit(origin).netloc != request.headers.get("Host")
    except ValueError:
        return True

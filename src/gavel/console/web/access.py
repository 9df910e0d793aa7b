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

from gavel.console.web import codes, limits, private_files
from gavel.console.web.refusals import Handler, Refusal, answer
from gavel.errors import InputError

LOGIN = "/api/login"
CONFIRMING = "confirm"
"""The name of the one route that changes anything, and that `Right.CONFIRM` may use."""

_TOKEN = re.compile(r"[!-~]{1,1000}")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


class Right(Enum):
    COMMAND = "GAVEL_TOKEN"
    WATCH = "GAVEL_WATCH_TOKEN"
    CONFIRM = "GAVEL_CONFIRM_TOKEN"  # To watch, and to confirm tasks.

    @property
    def file_name(self) -> str:
        return "token" if self is Right.COMMAND else f"{self.name.lower()}-token"


@dataclass(frozen=True)
class Tokens:
    command: str = field(repr=False)
    watch: str = field(repr=False)
    confirm: str = field(repr=False)

    @classmethod
    def of(cls, environment: Mapping[str, str]) -> "Tokens":
        """Those that are not set come from their files, which are made at the first use."""
        sources: dict[str, str] = {}
        for right in Right:
            token, source = environment.get(right.value), right.value
            if not token:
                file = private_files.kept(right.file_name, _new_token)
                token, source = file.read_text(errors="replace").strip(), str(file)
            if not _TOKEN.fullmatch(token):
                raise InputError(f"{source} must be one word of only ASCII letters and signs.")
            if token in sources:
                raise InputError(f"{source} is the same as {sources[token]}. Change one of them.")
            sources[token] = source
        return cls(*sources)

    def for_right(self, right: Right) -> str:
        return str(getattr(self, right.name.lower()))

    def right_of(self, request: web.Request) -> Right:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        given_bytes = given.strip().encode(errors="replace")
        for right in Right:
            token = self.for_right(right)
            if scheme.lower() == "bearer" and hmac.compare_digest(given_bytes, token.encode()):
                return right
        cause = "the token is wrong." if given else "this needs the token."
        advice = (
            'Send "Authorization: Bearer TOKEN", with the server\'s GAVEL_TOKEN, or else the one '
            "in its ~/.local/state/gavel/token."
        )
        raise Refusal(401, f"{cause} {advice}", _CHALLENGE)

    async def log_in(self, request: web.Request) -> web.Response:
        """Trades the code of an address, sent in place of a token, for its token."""
        _refuse_other_sites(request)
        code = request.headers.get("Authorization", "").partition(" ")[2].strip()
        port = request.get_extra_info("sockname", ("", 0))[1]
        if (right := codes.redeem(port, code)) is None:
            minutes = limits.CODE_SECONDS // 60
            cause = f"This address has been used, or is more than {minutes} minutes old."
            raise Refusal(401, cause, _CHALLENGE)
        token = self.for_right(Right[right])
        return answer({"token": token, "only_watches": Right[right] is not Right.COMMAND})


def _new_token() -> bytes:
    return f"{secrets.token_urlsafe(18)}\n".encode()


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
        if request.raw_path.partition("?")[0] in (*open_paths, LOGIN):
            return await handler(request)
        right = tokens.right_of(request)
        _refuse_other_sites(request)
        may_confirm = right is Right.CONFIRM and request.match_info.route.name == CONFIRMING
        if not (right is Right.COMMAND or may_confirm or request.method in ("GET", "HEAD")):
            also = ", and confirms tasks" * (right is Right.CONFIRM)
            raise Refusal(403, f"this token only watches{also}.")
        with requests.taken(right):
            return await handler(request)

    return check


def _refuse_other_sites(request: web.Request) -> None:
    if _is_from_another_site(request):
        raise Refusal(403, "another site's page may not use this.")


def _is_from_another_site(request: web.Request) -> bool:
    """Behind a proxy the Host may differ, so the browser's own word counts first."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    try:
        return origin is not None and urlsplit(origin).netloc != request.headers.get("Host")
    except ValueError:
        return True

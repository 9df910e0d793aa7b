"""Reads a request's body, within the limits."""

import asyncio
import json
from collections.abc import Collection
from typing import Any

from aiohttp import web

from gavel.console.web import limits
from gavel.console.web.refusals import Refusal
from gavel.errors import InputError
from gavel.mission.files.tables.archives import is_workbook
from gavel.mission.files.text import as_text
from gavel.mission.wording import quote, suggest


async def read_body(request: web.Request) -> bytes:
    """Text that declares its charset comes back as UTF-8."""
    size = f"{limits.BODY_BYTES >> 20} MiB"
    too_large = Refusal(413, f"the body is over the limit of {size}. Split it.")
    if (request.content_length or 0) > limits.BODY_BYTES:
        raise too_large
    if request.headers.get("Content-Encoding", "identity") != "identity":
        raise Refusal(415, "the body is compressed. Send it as it is.")
    try:
        body = await asyncio.wait_for(request.read(), limits.BODY_SECONDS)
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except web.RequestPayloadError:
        raise Refusal(400, "the body is cut short or badly framed.") from None
    except asyncio.TimeoutError:
        cause = f"the body took longer than the limit of {limits.BODY_SECONDS:g} s."
        raise Refusal(408, cause) from None
    if request.charset and not is_workbook(body):
        return as_text(body, "body", request.charset).encode()
    return body


async def read_object(request: web.Request, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A JSON object, with no other `keys` than these. No body is an empty one."""
    body = await read_body(request)
    try:
        document = json.loads(body.strip() or b"{}", object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}.") from None
    if not isinstance(document, dict):
        raise InputError('the body must be a JSON object, like {"key": "value"}.')
    for key in document:
        if keys is not None and key not in keys:
            raise InputError(f"the body has an unknown key {quote(key)}. {suggest(key, keys)}")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the body has the key {quote(key)} twice. Keep one.")
        document[key] = value
    return document


def read_flag(request: web.Request, name: str) -> bool:
    text = request.query.get(name, "false")
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {quote(text)}.")
    return text.lower() in ("true", "1")


def refuse_other_parameters(request: web.Request, *known: str) -> None:
    """A misspelt `check` must not send robots off."""
    for name in request.query:
        if name not in known:
            advice = suggest(name, known) if known else "This route takes none."
            raise InputError(f"there is no parameter {quote(name)}. {advice}")

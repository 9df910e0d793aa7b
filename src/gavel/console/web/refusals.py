"""Answers as JSON, with the cause of each refusal."""

import dataclasses
import json
import re
import traceback
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

from aiohttp import web

from gavel.errors import InputError, Problem

VERSION = 1

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Refusal(Exception):
    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(cause)
        self.status, self.headers = status, dict(headers or {})


def to_json(document: object) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def answer(document: Mapping[str, Any], status: int = 200) -> web.Response:
    return web.json_response({"version": VERSION, **document}, status=status, dumps=to_json)


def problems_json(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    return list(map(dataclasses.asdict, problems))


def without_sheet_address(problem: Problem) -> Problem:
    """A page or a request names a sheet by itself, and not as FILE#SHEET."""
    message = re.sub(r'(all hold tasks\. Name one): ".*"\.$', r"\1 as the sheet.", problem.message)
    return dataclasses.replace(problem, message=message)


@web.middleware
async def explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        response = answer({"error": str(refusal)}, refusal.status)
        response.headers.update(refusal.headers)
    except InputError as error:
        response = answer({"error": str(error), "problems": problems_json(error.problems)}, 400)
    except web.HTTPMethodNotAllowed as error:
        response = answer({"error": f"this route takes {error.headers['Allow']}."}, 405)
        response.headers["Allow"] = error.headers["Allow"]
    except web.HTTPNotFound:
        response = answer({"error": 'there is no such route. In an id, write "/" as %2F.'}, 404)
    except ConnectionError:
        response = answer({"error": "the connection broke."}, 400)
    except Exception:
        traceback.print_exc()
        response = answer({"error": "this is a fault in Gavel. Its terminal has the details."}, 500)
    return response

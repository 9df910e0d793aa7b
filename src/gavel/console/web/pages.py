"""Puts a page together from its own scripts and the report's, and says what it may load."""

import base64
import hashlib
import re
from pathlib import Path

import jinja2
from aiohttp import web

from gavel.analysis import report
from gavel.console.web.refusals import Handler

_FOLDERS = (Path(__file__).parents[1] / "templates", Path(report.__file__).parent / "templates")
_NOTHING_ELSE = "default-src 'none'; base-uri 'none'; form-action 'none'"
_LOOKS = "img-src data:; style-src 'unsafe-inline'"


def page(template: str) -> Handler:
    """Only its own script runs in it, it talks only to its server, and no other page frames it."""
    text = _render(template)
    [script] = re.findall(r"(?s)<script>(.*?)</script>", text)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = "connect-src 'self'; frame-src 'self'; frame-ancestors 'none'"
    return _handler(text, f"script-src 'sha256-{digest}'; {own}")


def sandbox(template: str) -> Handler:
    """A frame that has no origin, so that what runs in it reaches neither token nor server."""
    policy = "sandbox allow-scripts; script-src 'unsafe-inline'; frame-ancestors 'self'"
    return _handler(_render(template), policy)


def _render(template: str) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_FOLDERS), autoescape=True)
    return environment.get_template(template).render()


def _handler(text: str, policy: str) -> Handler:
    headers = {"Content-Security-Policy": f"{_NOTHING_ELSE}; {_LOOKS}; {policy}"}

    async def serve(_: web.Request) -> web.Response:
        return web.Response(text=text, content_type="text/html", headers=headers)

    return serve

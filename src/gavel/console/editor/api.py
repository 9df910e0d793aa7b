"""The editor's routes. They serve its page, and are no part of the public API."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from aiohttp import web

from gavel.console.editor import trial_run
from gavel.console.editor.draft import ChangedElsewhere, MissionDraft, Table
from gavel.console.editor.inspection import Doubts, Inspector
from gavel.console.web.access import Right, Tokens
from gavel.console.web.bodies import read_body, read_object
from gavel.console.web.pages import page, sandbox
from gavel.console.web.refusals import Refusal, answer
from gavel.console.web.server import application
from gavel.errors import GavelError, InputError
from gavel.mission.wording import quote
from gavel.travel.cache import Recent

_Result = TypeVar("_Result")
_Outcome = dict[str, list[str]] | None

_REMEMBERED = 1000  # Requests, of all tabs together.


def editor_app(draft: MissionDraft, doubts: Doubts, tokens: Tokens) -> web.Application:
    api = _Api(draft, Inspector(doubts), tokens)
    app = application(tokens, open_paths=("/", "/frame"))
    app.add_routes(
        [
            web.get("/", page("editor.html")),
            web.get("/frame", sandbox("frame.html")),
            web.get("/api/mission", api.mission),
            web.get("/api/floor", api.floor),
            web.post("/api/edit", api.edit),
            web.post("/api/table", api.attach),
            web.post("/api/undo", api.undo),
            web.post("/api/reload", api.reload),
            web.post("/api/save", api.save),
            web.post("/api/simulate", api.simulate),
        ]
    )
    return app


class _Api:
    def __init__(self, draft: MissionDraft, inspector: Inspector, tokens: Tokens) -> None:
        self._draft, self._tokens, self._inspector = draft, tokens, inspector
        self._worker = ThreadPoolExecutor(1, "editor")  # Only it touches the draft.
        self._is_simulating = False
        self._done: Recent[tuple[str, str], dict[str, list[str]]] = Recent(_REMEMBERED)

    async def mission(self, request: web.Request) -> web.Response:
        return await self._after(request, lambda _: self._draft.follow_file())

    async def floor(self, _: web.Request) -> web.Response:
        return answer(await self._in_turn(self._inspector.floor))

    async def edit(self, request: web.Request) -> web.Response:
        edit = await read_object(request)
        return await self._after(request, lambda tab: self._draft.edit(edit, tab))

    async def attach(self, request: web.Request) -> web.Response:
        name, sheet = request.query.get("name", ""), request.query.get("sheet", "")
        table = Table(name, await read_body(request), sheet)
        return await self._after(request, lambda tab: self._draft.attach(table, tab))

    async def undo(self, request: web.Request) -> web.Response:
        return await self._after(request, self._draft.undo)

    async def reload(self, request: web.Request) -> web.Response:
        keep = (await read_object(request, ["keep"])).get("keep")
        if keep not in (None, "mine", "theirs"):
            raise InputError(f'keep must be "mine" or "theirs", not {quote(keep)}.')

        def merge(tab: str) -> _Outcome:
            done = self._draft.reload(keep and keep == "mine", tab)
            is_open = keep is None and done.clashes
            return {"clashes": list(done.clashes)} if is_open else {"notes": done.notes}

        return await self._after(request, merge)

    async def save(self, request: web.Request) -> web.Response:
        return await self._after(request, lambda _: self._draft.save())

    async def simulate(self, _: web.Request) -> web.Response:
        if self._is_simulating:
            raise Refusal(409, "a simulation is running already.")
        self._is_simulating = True
        try:
            text = await self._in_turn(lambda: trial_run.portable_text(self._draft))
            return answer({"report": await trial_run.report_of(text, self._draft.path.name)})
        except GavelError as error:
            raise Refusal(409, str(error)) from None
        finally:
            self._is_simulating = False

    async def _after(self, request: web.Request, change: Callable[[str], _Outcome]) -> web.Response:
        """Makes a tab's change, and answers with the mission as it then is.

        A tab numbers its requests, and sends one again if the answer is lost. That is not redone.
        """
        draft, may_edit = self._draft, self._tokens.right_of(request) is Right.COMMAND
        tab, number = request.query.get("tab", ""), request.query.get("number", "")

        def work() -> dict[str, object]:
            key = tab, number
            if not number or (outcome := self._done.get(key)) is None:
                self._done.put(key, outcome := change(tab) or {})
            return {
                **self._inspector.inspect(draft),
                "file": draft.path.name,
                "is_new": draft.is_new,
                "has_edits": draft.has_edits,
                "can_undo": draft.can_undo(tab),
                "has_changed_elsewhere": draft.has_changed_elsewhere,
                "may_edit": may_edit,
                **outcome,
            }

        return answer(await self._in_turn(work))

    async def _in_turn(self, work: Callable[[], _Result]) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._worker, work)
        except InputError:
            raise
        except GavelError as error:
            raise Refusal(409 if isinstance(error, ChangedElsewhere) else 507, str(error)) from None

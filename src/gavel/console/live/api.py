"""The console's routes."""

import asyncio
import dataclasses
import uuid
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import unquote

from aiohttp import web

from gavel.analysis.status.document import answer_json, place_json, status_json
from gavel.analysis.status.history import FILTERS, history_json, read_query
from gavel.console.live import metrics, submissions
from gavel.console.live.fleet import Fleet
from gavel.console.live.openapi import description
from gavel.console.live.stream import Streams
from gavel.console.live.view import FleetView
from gavel.console.live.webhook import Webhook
from gavel.console.web import limits
from gavel.console.web.access import CONFIRMING, Quota, Tokens
from gavel.console.web.bodies import read_body, read_flag, read_object, refuse_other_parameters
from gavel.console.web.pages import page
from gavel.console.web.refusals import Refusal, answer, problems_json
from gavel.console.web.server import application
from gavel.errors import GavelError, InputError, Problem
from gavel.mission import Mission
from gavel.mission.building import Building
from gavel.mission.files import additions
from gavel.mission.rules import name_complaint
from gavel.mission.wording import quote
from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.records import RobotMode, Story, described_robots
from gavel.protocol.requests import (
    EVERY_ROBOT,
    KEY_LENGTH,
    AddPlace,
    AddRobot,
    Amend,
    Cancel,
    Charge,
    Confirm,
    Request,
    SetAlarm,
    SetRobotMode,
    Settle,
    SetZone,
    Submit,
    Unload,
    Verdict,
    digest_of,
    first_answers,
)

_MODES = {
    "pause": RobotMode.PAUSED,
    "resume": RobotMode.ACTIVE,
    "drain": RobotMode.DRAINED,
    "remove": RobotMode.REMOVED,
}
_UNKNOWN = "there is no such"
_STATUSES = {AnswerCode.UNKNOWN: 404, AnswerCode.KEY_REUSED: 422}
_Result = TypeVar("_Result")


def console_app(fleet: Fleet, tokens: Tokens, webhook: Webhook | None = None) -> web.Application:
    api = _Api(fleet, tokens, webhook)
    app = application(tokens, open_paths=("/", "/confirm", "/api/openapi.json"))
    task, robot = "/api/tasks/{id:[^/]+}", "/api/robots/{id:[^/]+}"
    app.add_routes(
        [
            web.get("/", page("console.html")),
            web.get("/confirm", page("confirm.html")),
            web.get("/api/openapi.json", api.describe),
            web.get("/api/status", api.status),
            web.get("/api/events", api.events, allow_head=False),
            web.get("/metrics", api.metrics),
            web.get("/api/history", api.history),
            web.post("/api/tasks", api.submit),
            web.get(task, api.task),
            web.patch(task, api.amend),
            web.delete(task, api.cancel),
            web.post(f"{task}/settle", api.settle),
            web.post(f"{task}/confirm", api.confirm, name=CONFIRMING),
            web.post("/api/places", api.add_place),
            web.post("/api/robots", api.add_robot),
            web.post("/api/zones/{id:[^/]+}/close", api.close_zone),
            web.post("/api/zones/{id:[^/]+}/open", api.open_zone),
            *(web.post(f"/api/alarm/{state}", api.set_alarm) for state in ("on", "off")),
            web.post(f"{robot}/unload", api.unload),
            web.post(f"{robot}/charge", api.charge),
            *(web.post(f"{robot}/{verb}", api.set_mode) for verb in _MODES),
            *(web.post(f"/api/robots/{verb}", api.set_every_mode) for verb in ("pause", "resume")),
        ]
    )
    app.cleanup_ctx.append(api.listening)
    app.on_shutdown.append(api.close_streams)
    return app


class _Api:
    def __init__(self, fleet: Fleet, tokens: Tokens, webhook: Webhook | None) -> None:
        self._fleet, self._tokens, self._view = fleet, tokens, FleetView()
        self._streams, self._webhook = Streams(self._view), webhook
        self._stream_quota = Quota("event streams", limits.STREAMS)

    async def listening(self, _: web.Application) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()

        def hear(message: object) -> None:
            with suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(self._view.hear, message)

        self._fleet.listen(hear)
        jobs = [asyncio.create_task(self._streams.run())]
        if self._webhook:
            jobs.append(asyncio.create_task(self._webhook.run(self._fleet, self._view)))
        yield
        for job in jobs:
            job.cancel()
        await asyncio.wait(jobs)

    async def close_streams(self, _: web.Application) -> None:
        await self._streams.close()

    async def describe(self, _: web.Request) -> web.Response:
        return web.json_response(description())

    async def status(self, _: web.Request) -> web.Response:
        return answer(status_json(await self._view.current_status(), self._view.building))

    async def task(self, request: web.Request) -> web.Response:
        name = _subject(request, "task")
        status = await self._view.current_status()
        page = await self._search(HistoryQuery(task=name))
        if (listed := self._view.tasks.get(name)) and not listed.record.task.charger:
            # The disk may be ahead of the status, and then a status would seem to go back.
            page = HistoryPage(status.header, (listed.record,), page.stories or (Story(name),))
        rows = history_json(page, self._view.status or status, self._view.building)["tasks"]
        if not rows:
            raise Refusal(404, f"{quote(name)}: {_UNKNOWN} task, or it ended long ago.")
        return answer(rows[0] | {"story": self._view.events.completed(name, rows[0]["story"])})

    async def history(self, request: web.Request) -> web.Response:
        refuse_other_parameters(request, *FILTERS)
        status, _ = await self._view.auctioneer()
        filters = {**request.query, "status": ",".join(request.query.getall("status", ()))}
        page = await self._search(read_query(filters, status.header, status.stamp))
        return answer(await asyncio.to_thread(history_json, page, status, self._view.building))

    async def events(self, request: web.Request) -> web.StreamResponse:
        right, is_page = self._tokens.right_of(request), read_flag(request, "scene")
        with self._stream_quota.taken(right):
            return await self._streams.serve(request, is_page=is_page, right=right)

    async def metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": metrics.CONTENT_TYPE}
        return web.Response(body=metrics.exposition(self._view), headers=headers)

    async def submit(self, request: web.Request) -> web.Response:
        refuse_other_parameters(request, "check", "sheet")
        is_check, sheet = read_flag(request, "check"), request.query.get("sheet", "")
        if request.content_type.startswith("multipart/"):
            raise Refusal(415, "send the file itself as the body, as curl's --data-binary does.")
        body, view = await read_body(request), self._view
        status, mission = await view.auctioneer()
        robots = described_robots(each.record for each in status.robots)
        mission, today = dataclasses.replace(mission, robots=tuple(robots)), view.today()
        digest = digest_of("submit", sheet, body)
        try:
            sent = await submissions.submission(body, request.content_type, sheet, mission, today)
        except InputError:
            if is_check or not (first := await self._first_answers(request, digest)):
                raise
            return self._response(first)
        if is_check:
            answers = await self._answers(Submit(0, sent.tasks, trial=True))
            return answer(_trial_json(sent, answers, view.building))
        warnings = problems_json(sent.warnings)
        return await self._ask(request, Submit(0, sent.tasks, digest=digest), warnings=warnings)

    async def amend(self, request: web.Request) -> web.Response:
        name, changes = _subject(request, "task"), await read_object(request)
        _, mission = await self._view.auctioneer()
        digest = digest_of("amend", name, changes)
        try:
            values = await submissions.amendment(changes, mission, self._view.today())
        except InputError:
            if not (first := await self._first_answers(request, digest)):
                raise
            return self._response(first)
        return await self._ask(request, Amend(0, name, tuple(values), **values, digest=digest))

    async def cancel(self, request: web.Request) -> web.Response:
        return await self._ask(request, Cancel(0, _subject(request, "task")))

    async def settle(self, request: web.Request) -> web.Response:
        name, body = _subject(request, "task"), await read_object(request, ["verdict"])
        if body.get("verdict") not in [verdict.value for verdict in Verdict]:
            raise InputError('the body needs a "verdict": "done", "failed" or "repeat".')
        return await self._ask(request, Settle(0, name, Verdict(body["verdict"])))

    async def confirm(self, request: web.Request) -> web.Response:
        return await self._ask(request, Confirm(0, _subject(request, "task")))

    async def add_place(self, request: web.Request) -> web.Response:
        place = await self._read(request, additions.read_place)
        return await self._add(request, AddPlace(0, *place))

    async def add_robot(self, request: web.Request) -> web.Response:
        robot = await self._read(request, additions.read_robot)
        return await self._add(request, AddRobot(0, robot))

    async def close_zone(self, request: web.Request) -> web.Response:
        name = _subject(request, "zone")
        closure = await self._read(request, additions.read_closure)
        return await self._ask(request, SetZone(0, name, True, *closure))

    async def open_zone(self, request: web.Request) -> web.Response:
        return await self._ask(request, SetZone(0, _subject(request, "zone"), False))

    async def set_alarm(self, request: web.Request) -> web.Response:
        refuse_other_parameters(request)
        return await self._ask(request, SetAlarm(0, request.path.endswith("/on")))

    async def set_mode(self, request: web.Request) -> web.Response:
        mode = _MODES[request.path.rpartition("/")[2]]
        return await self._ask(request, SetRobotMode(0, _subject(request, "robot"), mode))

    async def set_every_mode(self, request: web.Request) -> web.Response:
        refuse_other_parameters(request)
        mode = _MODES[request.path.rpartition("/")[2]]
        return await self._ask(request, SetRobotMode(0, EVERY_ROBOT, mode))

    async def charge(self, request: web.Request) -> web.Response:
        return await self._ask(request, Charge(0, _subject(request, "robot")))

    async def unload(self, request: web.Request) -> web.Response:
        name, task = _subject(request, "robot"), (await read_object(request, ["task"])).get("task")
        if task is not None and (complaint := name_complaint(task)):
            raise InputError(f"task {complaint}")
        return await self._ask(request, Unload(0, name, task or ""))

    async def _read(
        self, request: web.Request, reader: Callable[[dict[str, Any], Mission], _Result]
    ) -> _Result:
        refuse_other_parameters(request)
        body, (_, mission) = await read_object(request), await self._view.auctioneer()
        return await submissions.in_turn(lambda: reader(body, mission))

    async def _add(self, http: web.Request, request: AddPlace | AddRobot) -> web.Response:
        """It answers once a status has the place or the robot, so that a task may name it."""
        response = await self._ask(http, request)
        with suppress(Refusal):  # The answer holds, even if the auctioneer has gone since.
            await self._view.current_status()
        return response

    async def _search(self, query: HistoryQuery) -> HistoryPage:
        return await _from_auctioneer(self._fleet.search(query))

    async def _answers(self, request: Request) -> Sequence[Answer]:
        await self._view.auctioneer()
        return await _from_auctioneer(self._fleet.ask(request))

    async def _ask(self, http: web.Request, request: Request, **more: Any) -> web.Response:
        answers = await self._answers(dataclasses.replace(request, key=_key(http)))
        return self._response(answers, **more)

    async def _first_answers(self, http: web.Request, digest: str) -> Sequence[Answer]:
        """A body that was sound at first may not be now, as when its deadline has passed."""
        has_key = "Idempotency-Key" in http.headers
        return await self._answers(first_answers(_key(http), digest)) if has_key else ()

    def _response(self, answers: Sequence[Answer], **more: Any) -> web.Response:
        if any(each.accepted for each in answers):
            self._view.note_answer()
        document = {"answers": list(map(answer_json, answers)), **more}
        if not (refused := [each for each in answers if not each.accepted]):
            return answer(document)
        first, others = refused[0], f" {len(refused) - 1} more were refused." * (len(refused) > 1)
        error_text = f"{first.subject}: {first.text}{'.' * (first.text[-1:] != '?')}{others}"
        return answer({"error": error_text, **document}, _STATUSES.get(first.code, 409))


async def _from_auctioneer(future: Future[_Result]) -> _Result:
    try:
        return await asyncio.wrap_future(future)
    except InputError:
        raise
    except GavelError as error:
        raise Refusal(503, str(error), {"Retry-After": "2"}) from None


def _key(request: web.Request) -> str:
    """That of the header Idempotency-Key, which may be in quotes. Without one, a new one."""
    keys = request.headers.getall("Idempotency-Key", [uuid.uuid4().hex])
    key = keys[0].strip().strip('"')
    if len(keys) > 1 or not (0 < len(key) <= KEY_LENGTH and key.isascii() and key.isprintable()):
        raise InputError(f"send one Idempotency-Key, of 1 to {KEY_LENGTH} ASCII characters.")
    return key


def _trial_json(
    sent: submissions.Submission, answers: Sequence[Answer], building: Building
) -> dict[str, Any]:
    """The tasks that were read, and what the fleet would say to each."""
    rows = list(zip(sent.tasks, sent.lines, answers, strict=True))
    tasks = [
        {
            "task": task.id,
            "line": line,
            **place_json(task.at, building),
            "known": each.code in (AnswerCode.ALREADY_ACCEPTED, AnswerCode.ENDED),
            "refusal": None if each.accepted else each.text,
        }
        for task, line, each in rows
    ]
    refusals = [
        Problem(f"task {quote(task.id)}: {each.text}{'.' * (each.text[-1:] != '?')}", "body", line)
        for task, line, each in rows
        if not each.accepted
    ]
    return {"answers": [], "tasks": tasks, "warnings": problems_json([*refusals, *sent.warnings])}


def _subject(request: web.Request, kind: str) -> str:
    """From the path as it was sent: versions of aiohttp differ in how often they decode it."""
    refuse_other_parameters(request)
    name = unquote(request.raw_path.partition("?")[0].partition("/api/")[2].split("/")[1])
    if name_complaint(name) or (kind, name) == ("robot", EVERY_ROBOT):
        raise Refusal(404, f"{quote(name)}: {_UNKNOWN} {kind}.")
    return name

"""The HTTP API, over the real roles on the virtual clock."""

import dataclasses
import io
import itertools
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gavel.console.live import event_log, view
from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.records import TaskState
from tests.support.console import NEVER, ODD_NAMES, console, task_path
from tests.support.fleets import wait_until
from tests.support.floors import two_rooms, write_map

CSV = {"Content_Type": "text/csv"}


def queued(name, **more):
    return {"id": name, "at": "lab", "earliest_start": NEVER, **more}


def robots_of(api):
    return {robot["robot"]: robot for robot in api.ok("GET", "/api/status")["robots"]}


def figures(api):
    families = text_string_to_metric_families(api.ok("GET", "/metrics"))
    return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}


def test_a_task_is_journalled_when_it_is_answered_and_done_once_however_often_it_is_sent(api):
    order = [{"id": "look", "at": "Küche", "duration": 5}]
    [answer] = api.ok("POST", "/api/tasks", order)["answers"]
    assert "look" in api.fleet.virtual.machines["auctioneer"].journal.tasks
    assert (answer["subject"], answer["accepted"], answer["robot"]) == ("look", True, "tb2")
    assert "already accepted" in api.ok("POST", "/api/tasks", order)["answers"][0]["text"]

    task = api.until("look", "succeeded")
    kinds = [line["kind"] for line in task["story"]]
    assert kinds == ["accepted", "awarded", "started", "succeeded"]
    assert task["finish"] - task["start"] == pytest.approx(5)
    status = api.ok("GET", "/api/status")
    [listed] = status["tasks"]
    assert listed == {key: task[key] for key in listed}
    assert robots_of(api)["tb2"]["at"] == pytest.approx([8, 0], abs=0.5)

    other = api("POST", "/api/tasks", [{"id": "look", "at": "lab"}, queued("rest")])
    assert (other.status, other.body["answers"][0]["code"]) == (409, "ended")
    assert other.body["error"].startswith("look: a task with this id was done by tb2 at ")
    assert [answer["accepted"] for answer in other.body["answers"]] == [False, True]


def test_ids_with_markup_slashes_and_accents_work_on_every_route(api):
    api.ok("POST", "/api/tasks", list(map(queued, ODD_NAMES)))
    for name in ODD_NAMES:
        amended = api.ok("PATCH", task_path(name), {"priority": "high", "at": [1.5, 2]})
        assert amended["answers"][0]["subject"] == name
        assert (
            "not in doubt"
            in api("POST", task_path(name, "/settle"), {"verdict": "done"}).body["error"]
        )
        for _ in range(2):
            api.ok("DELETE", task_path(name))
    for name in ODD_NAMES:
        task = api.ok("GET", task_path(name))
        assert (task["task"], task["status"]) == (name, "cancelled")
        assert (task["priority"], task["at"]) == (1, [1.5, 2])


def test_a_table_with_a_bad_row_is_not_sent_and_a_check_sends_nothing(api):
    table = b"id;from;to;due\nsamples;lab;dock;10 min\npost;lab;Kuche;\n"
    refused = api("POST", "/api/tasks", table, **CSV)
    [problem] = refused.body["problems"]
    assert (refused.status, problem["line"]) == (400, 3)
    assert 'Did you mean "Küche"' in problem["message"]

    table = table.replace(b"Kuche", "Küche".encode())
    checked = api.ok("POST", "/api/tasks?check=true", table, **CSV)
    assert [task["line"] for task in checked["tasks"]] == [2, 2, 3, 3]
    assert 'Did you mean "check"' in api("POST", "/api/tasks?chek=true", table).body["error"]
    assert api("DELETE", "/api/tasks/any?check=true").status == 400
    assert api.ok("GET", "/api/history")["tasks"] == []
    assert len(api.ok("POST", "/api/tasks", table)["answers"]) == 4  # Told by its content.


def test_a_workbooks_sheet_is_submitted(api):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for day in ("Monday", "Tuesday"):
        sheet = book.create_sheet(day)
        sheet.append(["Job", "Location"])
        sheet.append([f"{day}'s round", "lab"])
    book.save(content)
    assert "Tuesday" in api("POST", "/api/tasks", content.getvalue()).body["error"]
    sent = api.ok("POST", "/api/tasks?sheet=Tuesday", content.getvalue())
    assert sent["answers"][0]["subject"] == "Tuesday's round"


def test_a_check_foresees_a_wall_and_a_missing_predecessor(tmp_path):
    mission = Mission((Robot("r", Pose(1, 1)),), map=write_map(tmp_path, two_rooms()))
    table = b"id,x,y,after\nfine,2,1,\nwall,-5,1,\norphan,2,1,nobody\n"
    with console(mission) as api:
        warnings = api.ok("POST", "/api/tasks?check=1", table, **CSV)["warnings"]
        answers = api("POST", "/api/tasks", table, **CSV).body["answers"]
    assert [warning["line"] for warning in warnings] == [3, 4]
    assert [answer["accepted"] for answer in answers] == [True, False, False]


def test_clock_times_are_the_fleets(two_robots):
    start = datetime(2027, 3, 1, 8, tzinfo=ZoneInfo("Asia/Tokyo"))
    with console(dataclasses.replace(two_robots, start=start, timezone="Asia/Tokyo")) as api:
        api.ok("POST", "/api/tasks", [queued("t", earliest_start="20:00", due="21:00")])
        api.ok("PATCH", "/api/tasks/t", {"due": None})
        task = api.ok("GET", "/api/tasks/t")
    assert (task["earliest_start"], task["due"]) == (pytest.approx(12 * 3600, abs=120), None)


def test_each_refusal_has_its_status_and_its_cause(api):
    api.ok("POST", "/api/tasks", [queued("look")])
    for request, status, cause in [
        (("GET", "/api/tasks/nobody"), 404, "no such task"),
        (("DELETE", "/api/tasks/lok"), 404, 'Did you mean "look"'),
        (("DELETE", "/api/tasks/%00"), 404, "no such task"),
        (("POST", "/api/robots/tb9/pause"), 404, "no such robot"),
        (("POST", "/api/robots/tb1/dance"), 404, "no such route"),
        (("PUT", "/api/tasks/look"), 405, "DELETE"),
        (("PATCH", "/api/tasks/look", {"dew": 5}), 400, '"due"'),
        (("PATCH", "/api/tasks/look", b"{"), 400, "not JSON"),
        (("PATCH", "/api/tasks/look", {"latest_finish": 5}), 409, "too short"),
        (("POST", "/api/tasks/look/settle", {"verdict": ["done"]}), 400, '"repeat"'),
        (("POST", "/api/tasks", [{"id": "x"}]), 400, 'no "at"'),
        (("POST", "/api/robots/tb1/unload", {"task": 5}), 400, "string"),
        (("POST", "/api/robots/tb9/charge"), 404, "robot"),
        (("POST", "/api/robots/tb2/charge"), 409, "chargers"),
    ]:
        answer = api(*request)
        assert (answer.status, cause in answer.body["error"]) == (status, True), (request, answer)


def test_robots_change_their_modes_and_the_next_status_shows_it(api):
    modes = {"drain": "drained", "pause": "paused", "remove": "removed", "resume": "active"}
    for verb, mode in modes.items():
        api.ok("POST", f"/api/robots/tb1/{verb}")
        assert robots_of(api)["tb1"]["mode"] == mode


def test_a_task_in_doubt_is_settled_and_a_stranded_load_taken_off(api):
    lift = {"id": "lift", "at": "dock", "duration": NEVER / 10, "action": "lift", "robot": "tb1"}
    take = {"id": "take", "at": "Küche", "robot": "tb2"}
    api.ok("POST", "/api/tasks", [lift, take, queued("bring", after="take", same_robot_as="take")])
    api.until("lift", "running")
    api.until("take", "succeeded")
    api.fleet.freeze("tb1")
    api.ok("DELETE", "/api/tasks/bring")
    api.until("lift", "in_doubt")
    seen = figures(api)
    assert [seen["gavel_needs", kind] for kind in ("lost", "in_doubt", "stranded")] == [1, 1, 1]
    assert (seen["gavel_robot_present", "tb1"], seen["gavel_tasks", "cancelled"]) == (0, 1)
    assert seen["gavel_robot_battery_ratio", "tb1"] == pytest.approx(0.75, abs=0.01)
    assert (seen["gavel_up",], seen["gavel_events_total", "robot_lost"]) == (1, 1)

    api.ok("POST", "/api/tasks/lift/settle", {"verdict": "done"})
    api.ok("POST", "/api/robots/tb2/unload", {"task": "bring"})
    assert api.ok("GET", "/api/tasks/lift")["status"] == "succeeded"
    assert api.ok("GET", "/api/tasks/bring")["load_on"] is None


def test_a_request_rides_out_a_failover(two_robots):
    with console(two_robots, failover=True) as api:
        journal = api.fleet.virtual.machines["tb1"].journal
        wait_until(lambda: len(journal.header.voters) == 3, "the standbys")
        api.fleet.freeze("auctioneer")
        api.ok("POST", "/api/tasks", [queued("look")])
        status = api.ok("GET", "/api/status")
    assert (status["epoch"], status["tasks"][0]["task"]) == (2, "look")


def test_without_an_auctioneer_the_answer_is_503(api, monkeypatch):
    api.ok("GET", "/api/status")
    api.fleet.patience = 0.1
    api.fleet.freeze("auctioneer")
    unconfirmed = api("POST", "/api/robots/tb1/drain")
    assert (unconfirmed.status, unconfirmed.body["error"]) == (503, "the request is unconfirmed.")
    with monkeypatch.context() as patch:
        patch.setattr(view, "STALE_SECONDS", 0.0)
        patch.setattr(view, "FAILOVER_SECONDS", 0.0)
        wait_until(lambda: figures(api)["gavel_up",] == 0, "the silence to count")
        for request in (
            ("GET", "/api/status"),
            ("POST", "/api/tasks", []),
            ("DELETE", "/api/tasks/t"),
        ):
            answer = api(*request)
            assert (answer.status, answer.headers["Retry-After"]) == (503, "2")
            assert "no word from an auctioneer" in answer.body["error"]
    api.fleet.thaw("auctioneer")
    assert api.ok("GET", "/api/status")["epoch"] == 1


def test_a_task_that_a_standing_fleet_lists_no_more_is_still_found(two_robots, monkeypatch):
    monkeypatch.setattr("gavel.protocol.auctioneer.status._RECENTLY_ENDED", 1)
    with console(dataclasses.replace(two_robots, tasks=(Task("old", Pose(0, 0)),))) as api:
        api.until("old", "succeeded")
        api.ok("POST", "/api/tasks", [{"id": "new", "at": "dock"}])
        api.until("new", "succeeded")
        assert [task["task"] for task in api.ok("GET", "/api/status")["tasks"]] == ["new"]
        assert api.ok("GET", "/api/tasks/old")["status"] == TaskState.SUCCEEDED


def test_many_requests_at_once_are_all_answered(api):
    with ThreadPoolExecutor(20) as pool:
        sent = pool.map(lambda n: api.ok("POST", "/api/tasks", [queued(f"t{n}")]), range(20))
    assert [each["answers"][0]["subject"] for each in sent] == [f"t{n}" for n in range(20)]


def events_until(messages, kind):
    events = []
    for name, id, event in messages:
        events += [(id, event["kind"])] if name == "event" else []
        if events and events[-1][1] == kind:
            return events
    raise AssertionError("the stream ended")


def test_a_stream_resumes_with_nothing_missed_and_nothing_twice(api):
    api.ok("GET", "/api/status")
    with api.stream() as (response, messages):
        _, opened_at, _ = next(messages)
    assert response.headers["Content-Type"] == "text/event-stream"
    api.ok("POST", "/api/tasks", [{"id": "look", "at": "lab"}])
    with api.stream(Last_Event_ID=opened_at) as (_, messages):
        events = events_until(messages, "succeeded")
    assert [kind for _, kind in events] == ["accepted", "awarded", "started", "succeeded"]
    with api.stream(Last_Event_ID=events[1][0]) as (_, messages):
        assert events_until(messages, "succeeded") == events[2:]
    with api.stream(Last_Event_ID="0") as (_, messages):
        assert events_until(messages, "succeeded")[0][1] == "mission_started"


@pytest.mark.parametrize("last", ["0", "of-an-earlier-console"])
def test_a_stream_says_when_it_cannot_resume(two_robots, monkeypatch, last):
    monkeypatch.setattr(event_log, "KEPT_EVENTS", 2)
    with console(two_robots) as api:
        for verb in ("pause", "resume", "drain"):
            api.ok("POST", f"/api/robots/tb1/{verb}")
        api.ok("GET", "/api/status")
        with api.stream(Last_Event_ID=last) as (_, messages):
            names = filter(None, (name for name, _, _ in messages))
            assert list(itertools.islice(names, 3)) == ["gap", "event", "event"]


def test_an_idempotency_key_gets_the_first_answer_after_its_order_has_ended(api):
    order = {"id": "tea", "from": "dock", "to": "lab"}
    first = api.ok("POST", "/api/tasks", order, Idempotency_Key='"k-1"')
    api.until("tea", "succeeded")
    assert api.ok("POST", "/api/tasks", order, Idempotency_Key="k-1") == first
    assert api("POST", "/api/tasks", order | {"id": "cake"}, Idempotency_Key="k-1").status == 422
    assert api("POST", "/api/tasks", order, Idempotency_Key="k-2").status == 409
    assert api("POST", "/api/tasks", order, Idempotency_Key="k" * 256).status == 400
    assert [task["task"] for task in api.ok("GET", "/api/history")["tasks"]] == [
        "tea",
        "tea-pickup",
    ]


def test_a_misspelt_robot_is_a_problem_of_its_row_and_nothing_is_sent(api):
    refused = api("POST", "/api/tasks", b"id,at,robot\nfine,lab,\npinned,lab,tb22\n", **CSV)
    [problem] = refused.body["problems"]
    assert (problem["line"], 'Did you mean "tb2"' in problem["message"]) == (3, True)
    assert api.fleet.requests == []


def test_counts_and_history_reach_past_what_the_status_lists(two_robots):
    with console(two_robots, history=3) as api:
        api.ok("POST", "/api/tasks", queued("first", notes="=Ring <b>twice</b>"))
        api.ok("DELETE", "/api/tasks/first")
        api.ok("POST", "/api/tasks", [{"id": f"t{n}", "at": "dock"} for n in range(8)])
        wait_until(lambda: api.ok("GET", "/api/status")["counts"]["succeeded"] == 8, "the tasks")
        assert "first" not in [task["task"] for task in api.ok("GET", "/api/status")["tasks"]]
        assert figures(api)["gavel_tasks", "cancelled"] == 1
        task = api.ok("GET", "/api/tasks/first")
        assert (task["notes"], task["story"][-1]["kind"]) == ("=Ring <b>twice</b>", "cancelled")
        for query in ("status=cancelled", "text=ring", "task=first"):
            assert api.ok("GET", f"/api/history?{query}")["tasks"] == [
                {key: value for key, value in task.items() if key != "version"}
            ]
        page = api.ok("GET", "/api/history?limit=5")
        assert len(api.ok("GET", f"/api/history?cursor={page['next']}")["tasks"]) == 4
        assert 'Did you mean "status"' in api("GET", "/api/history?statu=x").body["error"]


def test_a_key_goes_by_what_was_typed_even_once_its_clock_time_has_passed(two_robots):
    start = datetime(2027, 3, 1, 8, tzinfo=timezone.utc)
    with console(dataclasses.replace(two_robots, start=start)) as api:
        closes = start + timedelta(seconds=round(api.ok("GET", "/api/status")["time"]) + 60)
        order = {"id": "look", "at": "dock", "latest_finish": closes.isoformat()}
        first = api.ok("POST", "/api/tasks", order, Idempotency_Key="look")
        seconds = (closes - start).total_seconds()
        wait_until(lambda: api.ok("GET", "/api/status")["time"] > seconds + 5, "its deadline")
        assert api("POST", "/api/tasks", order).status == 400
        again = api.ok("POST", "/api/tasks", order, Idempotency_Key="look")
        assert again["answers"] == first["answers"]

        api.ok("POST", "/api/tasks", queued("later"))
        for due, status in (("2h", 200), ("2h", 200), ("5h", 422)):
            assert (
                api("PATCH", "/api/tasks/later", {"due": due}, Idempotency_Key="a").status == status
            )

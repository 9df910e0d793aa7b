"""The description is true, and no request that schemathesis makes of it gets a 500."""

import re

import pytest

from gavel.console.live.api import console_app
from gavel.console.live.openapi import description
from tests.support.console import NEVER, TOKENS


def test_it_describes_every_route():
    served = {
        (route.method.lower(), re.sub(r"\{.*\}", "{id}", route.resource.canonical))
        for route in console_app(None, TOKENS).router.routes()
        if route.method != "HEAD"
    }
    paths = description()["paths"]
    described = {(verb, path) for path in paths for verb in paths[path] if verb != "parameters"}
    assert served - described == {
        ("get", "/"),
        ("get", "/confirm"),
        ("get", "/api/openapi.json"),
        ("post", "/api/login"),
    }
    assert described <= served


def test_schemathesis_finds_no_500_and_no_answer_that_differs_from_it(api, monkeypatch):
    schemathesis = pytest.importorskip("schemathesis", reason="needs: pip install schemathesis")
    from hypothesis import HealthCheck, given, settings
    from hypothesis import strategies as st
    from schemathesis import GenerationMode, checks

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("gavel.console.live.view._OVERTAKING_SECONDS", -NEVER)
    api.ok("POST", "/api/tasks", [{"id": "look", "at": "lab", "earliest_start": NEVER}])
    schema = schemathesis.openapi.from_url(f"{api.url}/api/openapi.json")
    schema.validate()
    chosen = [
        checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    statuses = set()

    def fuzz(operation):
        cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)
        examples = 25 if operation.body else 4

        @settings(
            max_examples=examples,
            deadline=None,
            derandomize=True,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(cases, st.booleans())
        def probe(case, is_known):
            if is_known and case.path_parameters:
                case.path_parameters["id"] = "tb1" if "robots" in case.path else "look"
            headers = {"Authorization": f"Bearer {TOKENS.command}"}
            statuses.add(case.call_and_validate(headers=headers, checks=chosen).status_code)

        probe()

    for result in schema.exclude(path="/api/events").get_all_operations():  # It has no end.
        fuzz(result.ok())
    assert {200, 400, 404, 409} <= statuses

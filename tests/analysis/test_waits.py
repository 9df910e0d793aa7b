"""Waits for traffic, in reports and calibrations."""

import pytest

from tests.support.analysis import crossing, gavel_json, needs_bags

pytestmark = needs_bags


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return crossing(tmp_path_factory.mktemp("crossing"))


def test_the_report_sums_the_waits_at_the_door(out):
    report = gavel_json("report", out)
    door = report["traffic"][0]
    assert door["at"] == pytest.approx([3, 2], abs=1.2)
    assert door["seconds"] == pytest.approx(sum(wait["seconds"] for wait in door["who"]))
    assert {door["who"][0]["robot"], door["who"][0]["for"]} == {"east", "west"}
    waited = sum(robot["waiting"] for robot in report["robots"])
    assert waited == pytest.approx(sum(place["seconds"] for place in report["traffic"]), abs=8)


def test_waits_do_not_count_against_a_robots_speed(out):
    for fit in gavel_json("calibrate", out)["robots"].values():
        assert fit["speed"] == pytest.approx(0.2, rel=0.15)

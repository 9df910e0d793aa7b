"""Floors, zones, doors and lifts in the editor."""

import math

import pytest

from gavel.mission import Pose, load
from tests.support.two_floors import TWO_FLOORS, write_building


@pytest.fixture(autouse=True)
def building(file):
    write_building(file.parent)


def test_a_dragged_corner_changes_only_its_own_numbers_even_beside_a_change_elsewhere(editor, file):
    editor.edit("change_zone", name="hall", values={"area": [[4, 2], [9, 2], [9, 5.5], [4, 4]]})
    editor.edit("move_place", name="dock", at=[10_001, 2])
    editor.edit("move_place", name="ward", at=[3, 6])
    file.write_text(theirs := TWO_FLOORS.replace("id: hall", "id: foyer"))
    assert editor.ok("POST", "/api/reload", {})["notes"] == []
    editor.ok("POST", "/api/save")
    theirs = theirs.replace("[9, 4]", "[9, 5.5]").replace("[0, 0]", "{x: 1.0, y: 2, floor: first}")
    assert file.read_text() == theirs.replace(
        "x: 2, y: 6, floor: first", "x: 3, y: 6, floor: ground"
    )


def test_a_zone_with_a_mistake_stays_on_the_map_with_its_problem(editor):
    crossed = [[4, 2], [9, 4], [9, 2], [4, 4]]
    mission = editor.edit("change_zone", name="vault", values={"area": crossed})
    assert [problem["subject"] for problem in mission["problems"]] == [["zone", "vault"]]
    assert mission["zones"][1]["points"] == [[10_000 + x, y] for x, y in crossed]
    taken = editor("POST", "/api/edit", {"edit": "add_door", "values": {"id": "hall"}})
    assert 'there is a zone "hall" already' in taken.body["error"]


def test_a_zone_a_door_a_lift_and_a_place_are_clicked_in_upstairs(page, editor, file):
    page.open(editor.address)
    page.click("#floors button", "first")
    for tool, clicks in {"door": [(3, 7), (4, 7)], "lift": [(8, 8)], "place": [(5, 5)]}.items():
        page.click(f"#tools [value={tool}]")
        for click in clicks:
            page.click_map(*click)
    page.click("#tools [value=zone]")
    page.click_map(3, 5)
    page.click_map(4, 6)
    page.type("#part-form [name=name]", "nursery")
    page.type("#part-form [name=direction]", "90")
    page.type("#part-form [name=until]", "5 min")
    page.drag(page.pixels(4, 6), page.pixels(4.2, 6.2), page.pixels(4.5, 6.5))
    page.audit()
    page.click("#save")
    page.see("#saved", "✓ Saved")

    mission = load(file)
    building, zone = mission.building, mission.zones[-1]
    points = [zone.area[2], mission.doors[-1].between[1], mission.places["place_1"]]
    assert {building.floor_of(point) for point in points} == {"first"}
    for point, meant in zip(points, [(4.5, 6.5), (4, 7), (5, 5)], strict=True):
        assert building.on_floor(point).distance_to(Pose(*meant)) < 0.05
    assert (zone.id, zone.direction, zone.closed[0].until) == ("nursery", math.pi / 2, 300)
    assert list(map(building.floor_of, mission.lifts[-1].stops)) == ["ground", "first"]

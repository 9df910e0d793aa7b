"""Files of neighbouring formats."""

import pytest

from gavel.mission import Mission, Pose, load, load_faults, load_tasks
from gavel.travel.occupancy import read_map
from gavel.travel.route_graph import read_graph
from gavel.travel.site import Site

RMF = """building_name: clinic
levels:
  L1:
    lanes:
    - [0, 1, {is_bidirectional: false}]
    - [1, 2, {}]
    - - 2
      - 0
      - {speed_limit: 0}
    vertices:
    - [0.0, 0.0, {name: dock, is_charger: true}]
    - [4.0, 0.0, {name: ''}]
    - [4.0, -3.0, {name: lab}]
"""
UPSTAIRS = "  L2: {lanes: [[0, 1, {}]], vertices: [[0, 0, {}], [0, 9, {}]]}\n"
READERS = {
    "mission": load,
    "map": read_map,
    "graph": read_graph,
    "faults": lambda path: load_faults(path, Mission(())),
    "tasks": lambda path: load_tasks(path, places={}),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("a.map", "type octile\nheight 2\nwidth 3\nmap\n@.@\n@T.\n", "MovingAI grid map"),
        ("a.scen", "version 1\n0\ta.map\t3\t2\t1\t0\t2\t1\t1.4\n", "MovingAI scenario"),
        ("a.json", '{"metaInformation": {}, "layouts": []}', "VDA 5050 layout"),
        ("a.json", '{"orderId": "1", "nodes": [], "edges": []}', "VDA 5050 order"),
        ("a.building.yaml", "name: clinic\nlevels: {L1: {walls: []}}", "Open-RMF building map"),
        ("a.xml", '<?xml version="1.0"?>\n<model name="a"/>', "openTCS plant model"),
    ],
)
def test_a_format_that_gavel_does_not_read_is_named(write, refusal, reader, name, text, format):
    (message,) = refusal(write(text, name), READERS[reader])
    assert format in message


def test_a_graph_in_the_place_of_a_map_is_told_where_it_belongs(write, refusal):
    (message,) = refusal(write(RMF, "0.yaml"), read_map)
    assert (
        'an Open-RMF navigation graph, not a Nav2 map. A mission names it under "graph:"' in message
    )


def site(write, graph):
    return Site.of(load(write(f"graph: {graph}\nrobots: [{{id: r, at: [0, 0]}}]")))


def test_each_lane_of_an_open_rmf_graph_leads_one_way(write):
    write(RMF, "0.yaml")
    router = site(write, "0.yaml").router(0.1)
    assert router.distance(Pose(0, 0), Pose(4, -3)) == pytest.approx(7)
    assert router.distance(Pose(4, -3), Pose(0, 0)) == pytest.approx(5)


def test_of_several_levels_one_must_be_named(write, refusal):
    (message,) = refusal(write(RMF + UPSTAIRS, "0.yaml"), read_graph)
    assert 'has "L1", "L2". Name one: "0.yaml#L1"' in message
    assert site(write, "0.yaml#L2").router(0.1).distance(Pose(0, 0), Pose(0, 9)) == pytest.approx(9)


def test_a_lane_to_no_vertex_is_refused(write, refusal):
    (message,) = refusal(write(RMF.replace("[1, 2, {}]", "[1, 3, {}]"), "0.yaml"), read_graph)
    assert message.startswith("0.yaml:6: a lane needs two of the 3 vertices")


def test_a_lane_that_says_it_is_bidirectional_leads_both_ways(write):
    lanes = "[[0, 1, {is_bidirectional: true}], [1, 2, {is_bidirectional: false}]]"
    path = write(f"levels: {{L1: {{vertices: [[0, 0], [1, 0], [2, 0]], lanes: {lanes}}}}}")
    assert read_graph(path).edges.tolist() == [[0, 1], [1, 0], [1, 2]]

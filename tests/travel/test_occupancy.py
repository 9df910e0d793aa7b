import numpy as np
import pytest
from PIL import Image

from gavel.errors import InputError
from gavel.travel.occupancy import read_map
from gavel.travel.site import Site
from tests.support.floors import write_map_yaml

GREYS = np.array([[0, 89, 90, 128, 205, 206, 255]], dtype=np.uint8)
TRINARY = [[100, 100, -1, -1, -1, 0, 0]]


@pytest.fixture
def map_of(tmp_path):
    def write(picture=None, image="map.png", **changes):
        (picture or Image.fromarray(GREYS)).save(tmp_path / image)
        return write_map_yaml(tmp_path, image=image, **changes)

    return write


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, TRINARY),
        ({"mode": "Trinary", "negate": "false"}, TRINARY),
        ({"negate": 1}, [[0, -1, -1, -1, 100, 100, 100]]),
        ({"negate": "true"}, [[0, -1, -1, -1, 100, 100, 100]]),
        ({"mode": "scale"}, [[100, 100, 99, 67, 0, 0, 0]]),
        ({"mode": "RAW", "negate": 1}, [[0, 89, 90, -1, -1, -1, -1]]),
        ({"occupied_thresh": 1, "free_thresh": 0}, [[100, -1, -1, -1, -1, -1, 0]]),
    ],
)
def test_greys_become_the_cells_of_the_map_server(map_of, changes, cells):
    assert read_map(map_of(**changes)).cells.tolist() == cells


@pytest.mark.parametrize(
    ("mode", "image"),
    [("L", "a.pgm"), ("RGB", "a.ppm"), ("RGBA", "a.png"), ("P", "a.png"), ("RGB", "a b.bmp")],
)
def test_image_formats_give_the_same_cells(map_of, mode, image):
    assert read_map(map_of(Image.fromarray(GREYS).convert(mode), image)).cells.tolist() == TRINARY


def test_sixteen_bits_are_scaled_and_not_clipped(map_of):
    picture = Image.fromarray(GREYS.astype(np.uint16) * 257)
    assert read_map(map_of(picture)).cells.tolist() == TRINARY


def test_colours_count_by_their_brightness_and_any_transparency_is_unknown(map_of):
    blue, yellow, faint_white, clear_black = (
        (0, 0, 255, 255),
        (255, 255, 0, 255),
        (255, 255, 255, 254),
        (0, 0, 0, 0),
    )
    picture = Image.fromarray(np.array([[blue, yellow, faint_white, clear_black]], np.uint8))
    assert read_map(map_of(picture)).cells.tolist() == [[100, 0, -1, -1]]


def test_top_of_the_image_is_the_far_side_from_the_origin(map_of):
    picture = Image.fromarray(np.array([[0, 255], [255, 255]], np.uint8))
    map = read_map(map_of(picture, resolution=2, origin=[-1, 10, 0]))
    assert map.bounds == (-1, 10, 3, 14)
    assert map.cells[map.cell_at(0, 13)] == 100
    assert map.cells[map.cell_at(0, 11)] == 0
    assert map.cell_at(-1.1, 11) is None


def test_unknown_grey_that_counts_as_free_is_warned_of(map_of):
    site = Site(map=map_of(free_thresh=0.25))
    assert site.map.cells[0, 4] == 0
    (warning,) = site.warnings
    assert warning.line == 6
    assert "free_thresh: 0.196" in warning.message


def test_no_warning_where_grey_stays_unknown_or_is_not_there(map_of):
    assert Site(map=map_of()).warnings == ()
    assert Site(map=map_of(Image.new("L", (2, 2), 254), free_thresh=0.25)).warnings == ()


def test_rotated_origin_is_ignored_with_a_warning(map_of):
    (warning,) = read_map(map_of(origin=[0, 0, 1.57])).warnings
    assert "yaw, 1.57, is ignored" in warning.message


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".NaN"])
def test_a_yaw_that_is_no_number_is_zero_with_a_warning(map_of, yaw):
    occupancy = read_map(map_of(origin=f"[1, 2, {yaw}]"))
    assert occupancy.origin == (1, 2)
    assert "taken as 0" in occupancy.warnings[0].message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_yaml_from_windows_with_extra_keys_reads_the_same(map_of, encoding):
    path = map_of(saved_by="slam_toolbox")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_map(path).cells.tolist() == TRINARY


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"resolution": None}, ':1: the map has no "resolution"'),
        ({"resolution": 0}, ":2: resolution .* not 0"),
        ({"resolution": ".nan"}, ":2: .* is not a number"),
        ({"resolution": "null"}, ":2: resolution needs a value"),
        ({"resolution": ""}, 'has no "resolution"'),
        ({"resolution": '""'}, 'has no "resolution"'),
        ({"origin": [0, 0]}, ":3: origin must be x, y and yaw"),
        ({"origin": '[0, "", 0]'}, ":3: origin must be x, y and yaw"),
        ({"origin": "[0, [1], 0]"}, ":3: origin must be"),
        ({"negate": "maybe"}, ":4: .* neither true nor false"),
        ({"occupied_thresh": 65}, ":5: occupied_thresh must be from 0 to 1"),
        ({"free_thresh": 0.7}, ":6: free_thresh is above occupied_thresh"),
        ({"mode": "trinery"}, ':7: .* Did you mean "trinary"'),
    ],
)
def test_bad_setting_is_refused_with_its_line_and_cause(map_of, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        read_map(map_of(**changes))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is not a PGM"),
        (b"version https://git-lfs", "is not a PGM"),
        (b"P5\n10 10\n255\nabc", "damaged or cut short"),
        (b"P5\n9000 9000\n255\n", "more than 64,000,000 cells, the limit"),
        (b"P5\n90000 90000\n255\n", "more than 64,000,000 cells, the limit"),
    ],
)
def test_bad_image_is_refused_at_the_line_that_names_it(tmp_path, content, complaint):
    (tmp_path / "map.pgm").write_bytes(content)
    with pytest.raises(InputError, match=f'map.yaml:1: the image "map.pgm" .*{complaint}'):
        read_map(write_map_yaml(tmp_path, image="map.pgm"))


def test_missing_image_suggests_its_neighbour(map_of, tmp_path):
    map_of()
    with pytest.raises(InputError, match=r'does not exist\. Did you mean "map\.png"'):
        read_map(write_map_yaml(tmp_path, image="map.pgn"))


def test_image_given_in_place_of_the_yaml_is_recognised(map_of):
    with pytest.raises(InputError, match="Name its YAML file"):
        read_map(map_of().with_suffix(".png"))

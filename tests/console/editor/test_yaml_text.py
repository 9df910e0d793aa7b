import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.console.editor.yaml_text import YamlText
from gavel.errors import InputError

BLOCK = """# The site.
places:   # In metres.
  dock:  [0, 0]   # By the door.
  # Küche, upstairs.
  lab:   [4, 2]

# The fleet.
robots:
- id: 007
  at: dock  # Parked.
"""
FLOW = "places: {\n  a: [0, 0],  # first\n  b: [1, 1]  # last\n}\nrobots: []  # None yet.\n"


@pytest.mark.parametrize(
    ("text", "change", "old", "new"),
    [
        (BLOCK, ("set", ("places", "lab", 0), 4.5), "[4, 2]", "[4.5, 2]"),
        (BLOCK, ("set", ("places", "dock", 2), 1.57), "[0, 0]", "[0, 0, 1.57]"),
        (BLOCK, ("set", ("places", "no"), [1, 2]), "2]\n", '2]\n  "no": [1, 2]\n'),
        (BLOCK, ("set", ("robots", 0, "home"), "a, b"), "Parked.\n", 'Parked.\n  home: "a, b"\n'),
        (BLOCK, ("set", ("robots", 1), {"id": "r"}), "Parked.\n", "Parked.\n- {id: r}\n"),
        (BLOCK, ("set", ("start",), "08:00"), "Parked.\n", 'Parked.\nstart: "08:00"\n'),
        (BLOCK, ("set", ("robots",), "x"), ":\n- id: 007\n  at: dock", ": x"),
        (BLOCK, ("rename", ("places", "dock"), "bay 1"), "dock: ", "bay 1: "),
        (BLOCK, ("remove", "places", "lab"), "  lab:   [4, 2]\n", ""),
        (BLOCK, ("remove", "places", "dock"), "  dock:  [0, 0]   # By the door.\n", ""),
        (BLOCK, ("remove", "robots", 0, "id"), "id: 007\n  ", ""),
        (BLOCK, ("remove", "robots", 0), "- id: 007\n  at: dock  # Parked.\n", ""),
        (FLOW, ("set", ("places", "c"), [2, 2]), "1]  # last\n", "1],  # last\n  c: [2, 2]\n"),
        (
            FLOW,
            ("set", ("robots", 0), {"id": "r"}),
            " []  # None yet.",
            "  # None yet.\n  - {id: r}",
        ),
        (FLOW, ("remove", "places", "a"), "a: [0, 0],", ""),
        ("a: &spot [0, 0]\nb: *spot\n", ("set", ("b",), [1, 1]), "*spot", "[1, 1]"),
        ("a: &spot 1\nb: *spot\n", ("set", ("a",), 2), "1", "2"),
        ("robots: []", ("set", ("places", "a"), [1, 1]), "[]", "[]\nplaces:\n  a: [1, 1]"),
        ('{\n\t"\\ud83d\\ude00": 1\n}', ("set", ("b", "c"), "é"), "1", '1,\n\t"b": {"c": "é"}'),
    ],
)
def test_a_change_touches_nothing_else(text, change, old, new):
    document = YamlText(text)
    getattr(document, change[0])(*change[1:])
    assert document.text == text.replace(old, new, 1)


def test_what_cannot_be_changed_safely_is_refused():
    document = YamlText("places: *shared\n")
    with pytest.raises(InputError, match="text editor"):
        document.set(("places", "a"), [0, 0])
    assert document.text == "places: *shared\n"


NAMES = st.text("ab :#-,[é\"'*&1", min_size=1, max_size=4)
WRITERS = [
    json.dumps,
    lambda value: json.dumps(value, indent=2),
    lambda value: yaml.safe_dump(value, default_flow_style=False),
    lambda value: yaml.safe_dump(value, default_flow_style=None, allow_unicode=True),
    lambda value: yaml.safe_dump(value, default_flow_style=True, width=20),
]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from(WRITERS), st.sets(NAMES, max_size=3), st.lists(NAMES, max_size=5))
def test_any_names_in_any_layout_are_read_back_by_another_parser(write, present, toggled):
    places = {name: [0, 1] for name in sorted(present)}
    document = YamlText(write({"places": places, "version": 1}))
    for name in toggled:
        if places.pop(name, None):
            document.remove("places", name)
        else:
            document.set(("places", name), places.setdefault(name, [2.5, -3]))
        assert (yaml.safe_load(document.text)["places"] or {}) == places

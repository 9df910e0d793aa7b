"""The launch files' arguments."""

from pathlib import Path

import pytest

from gavel.errors import InputError
from gavel_bringup import arguments
from gavel_bringup.gavel_nodes import whole_fleet
from tests.bringup.recipes import OFFICE, nodes


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (arguments.flag, "maybe"),
        (arguments.objective, "fast"),
        (arguments.optional_port, "65536"),
        (arguments.positive_number, "nan"),
        (arguments.positive_number, "0"),
        (arguments.whole_number, "1.5"),
        (arguments.position, "1,2"),
        (arguments.existing_file, "no-such-file"),
        (arguments.new_folder, "."),
    ],
)
def test_a_bad_argument_is_named(reader, text):
    with pytest.raises(InputError, match=f'^size must be .*, not "{text}"'):
        arguments.Argument("size", "", "", reader).read(text)


def test_every_launch_file_can_turn_failover_off(install):
    files = list((Path(__file__).parents[2] / "launch").glob("*.py"))
    assert ["arguments.FAILOVER" in file.read_text() for file in files] == [True] * 5
    steps = whole_fleet(install("jazzy"), mission=OFFICE, failover=arguments.FAILOVER.read("false"))
    roles = nodes(steps, "robot") + nodes(steps, "auctioneer")
    assert [node.parameters[-1]["failover"] for node in roles] == [False] * 4

"""A colcon build gets the core's dependencies from rosdep and one pip line, not pyproject.toml."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ROSDEP_NAMES = {"pillow": "pil", "python-dateutil": "dateutil", "pyyaml": "yaml"}


@pytest.mark.parametrize("instructions", ["docker/Dockerfile", "docs/install.md"])
def test_pip_adds_exactly_what_rosdep_leaves_out(instructions):
    listed = re.search(r"(?ms)^dependencies = \[(.*?)^\]", (ROOT / "pyproject.toml").read_text())
    manifest = (ROOT / "src/gavel_ros/package.xml").read_text()
    left_out = {
        name
        for name in re.findall(r'"([\w-]+)', listed[1].replace('",', ""))
        if f"<exec_depend>python3-{ROSDEP_NAMES.get(name, name)}<" not in manifest
    }
    text = (ROOT / instructions).read_text().replace("\\\n", "")
    words = re.search(r'pip install --[\w-]+ (.*)"numpy==', text)[1].split()
    assert {re.match(r'"?([\w-]+)', word)[1] for word in words} == left_out

"""The code blocks of docs/tutorial.md."""

import os
import re
import subprocess
import sys
from pathlib import Path

TEXT = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
MISSION = re.search(r"(?s)```yaml\n(.*?)```", TEXT)[1]
PREPARE, EDIT, SIMULATE, RUN, REQUESTS, *LAUNCHES = re.findall(r"(?s)```sh\n(.*?)```", TEXT)


def shell(block, folder, **variables):
    """Runs a block as it is printed, and returns its output."""
    script = f'gavel() {{ "{sys.executable}" -m gavel "$@"; }}\n{block}'
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env={**os.environ, "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1", **variables},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout

"""The page for researchers: its commands and programs run as they are printed."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.analysis import gavel, needs_bags
from tests.support.tutorial import shell

TEXT = (Path(__file__).parents[1] / "docs" / "research.md").read_text(encoding="utf-8")


def run(line):
    """Gavel's own commands run in this process, which has loaded all that they need."""
    program, *words = shlex.split(line)
    if program != "gavel":
        return shell(line, Path.cwd())
    files = (sorted(map(str, Path().glob(word))) if "?" in word else [word] for word in words)
    return gavel(*(word for each in files for word in each)).stdout


@needs_bags
def test_from_a_bid_rule_to_a_figure(tmp_path, monkeypatch):
    pytest.importorskip("pandas", reason="needs: pip install pandas")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "pdf")
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # Processes would take longer than the runs.
    names, told = {"__name__": "__main__"}, ""
    for language, block in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```$", TEXT):
        if language == "sh":
            told += "".join(map(run, block.splitlines()))
        elif file := re.match(r"# (\w+\.py)\n", block):
            Path(file[1]).write_text(block)
        else:
            exec(block, names)
    for words in ("auction, bid rule rules.py:fair", "pia, recovery full", "Robots needed for 95%"):
        assert words in told
    for figure in ("study/makespan.pdf", "fleet/on_time.pdf", "busiest.pdf"):
        assert Path(figure).read_bytes().startswith(b"%PDF")
    assert len(names["runs"]) == 18
    assert names["bids"].won.sum() >= 20
    assert Path("run/tables/bids.csv").exists()

"""Commands in processes of their own, with closed pipes, full disks and poor locales."""

import json
import os
import resource
import subprocess
import sys

import pytest

from tests.support.analysis import gavel, needs_bags
from tests.support.fleets import robot, task, write

AUCTION = ("--method", "auction")


@pytest.fixture
def mission(tmp_path):
    return write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("café 東", 3)])


def start(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, "-m", "gavel", *map(str, words)], **options)


@needs_bags
def test_a_reader_that_leaves_costs_neither_result_nor_report(mission, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        ended = start("simulate", mission, *AUCTION, "--out", tmp_path, stdout=pipe, stderr=pipe)
    assert ended.returncode == 0
    assert json.loads((tmp_path / "result.json").read_text())["tasks"][0]["status"] == "succeeded"
    assert (tmp_path / "report.html").read_text().endswith("</html>")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_to_a_full_disk_is_an_error_and_the_files_are_still_written(mission, tmp_path):
    with open("/dev/full", "w") as full:
        ended = start("plan", mission, *AUCTION, "--out", tmp_path, stdout=full)
    assert ended.returncode == 1
    assert ended.stderr == b"standard output: cannot be written: No space left on device.\n"
    assert json.loads((tmp_path / "plan.json").read_text())["makespan"] == 8


@needs_bags
def test_a_disk_that_fills_up_leaves_the_earlier_report_whole(mission, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    words = ("simulate", mission, *AUCTION, "--out", tmp_path)
    gavel(*words)
    earlier = (tmp_path / "report.html").read_bytes()
    (tmp_path / "result.json").unlink()
    ended = start(*words, preexec_fn=limit_files)
    assert ended.returncode == 1
    assert b"File too large" in ended.stderr
    assert b"Traceback" not in ended.stderr
    assert (tmp_path / "report.html").read_bytes() == earlier
    assert json.loads((tmp_path / "result.json").read_text())["makespan"] == pytest.approx(8)
    assert list(tmp_path.glob(".*")) == []


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"LC_ALL": "C", "PYTHONUTF8": "0"}, "café 東".encode()),
        ({"PYTHONIOENCODING": "latin-1"}, b"caf\xe9 \\u6771"),
    ],
)
def test_a_locale_without_a_names_letters_still_shows_it(mission, settings, name):
    ended = start("simulate", mission, *AUCTION, env=os.environ | settings)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert b"r has done " + name in ended.stdout


def test_an_ascii_locale_finds_files_with_accented_names(tmp_path):
    (tmp_path / "tâches.csv").write_text("id,x,y\nt,1,0\n")
    mission = write(tmp_path / "misión.json", robots=[robot("r", 0)], tasks="tâches.csv")
    settings = {"LC_ALL": "C", "PYTHONUTF8": "0"}
    ended = start("plan", mission, *AUCTION, "--out", tmp_path, env=os.environ | settings)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert "<title>misión" in (tmp_path / "report.html").read_text()

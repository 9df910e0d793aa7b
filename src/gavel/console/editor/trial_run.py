"""Runs `gavel simulate` on a draft, in a process that can be stopped."""

import asyncio
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from gavel.console.editor.draft import MissionDraft
from gavel.console.editor.poses import floor_names
from gavel.console.editor.yaml_text import YamlText
from gavel.console.web.access import Right
from gavel.errors import GavelError
from gavel.mission.keys import FLOOR

LONGEST_SECONDS = 600.0


def portable_text(draft: MissionDraft) -> str:
    """The draft with whole paths, so that it can lie anywhere."""
    document = YamlText(draft.readable_text())
    holders = [(), *(("floors", name) for name in floor_names(document))]
    for steps in [("tasks",), *((*holder, key) for holder in holders for key in FLOOR)]:
        if isinstance(name := document.get(*steps), str):
            file = draft.path.parent.absolute() / os.path.expanduser(name.replace("\\", "/"))
            document.set(steps, str(file))
    return document.text


async def report_of(text: str, name: str) -> str:
    """The report's HTML, or raise GavelError with what the command said."""
    tokens = [right.value for right in Right]
    with tempfile.TemporaryDirectory(prefix="gavel-") as folder:
        mission, out = Path(folder, name), Path(folder, f"{name}-out")
        mission.write_text(text, encoding="utf-8")
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "gavel", "simulate", mission, "--json", "--out", out),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
            env={key: value for key, value in os.environ.items() if key not in tokens},
        )
        try:
            _, said = await asyncio.wait_for(process.communicate(), LONGEST_SECONDS)
        except asyncio.TimeoutError:
            limit = f"the limit of {LONGEST_SECONDS:g} s"
            raise GavelError(f"it takes longer than {limit}. Run `gavel simulate`.") from None
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
        if process.returncode or not (out / "report.html").exists():
            cause = said.decode(errors="replace").replace(f"{folder}{os.sep}", "").strip()
            raise GavelError(cause or f"the simulation ended with status {process.returncode}.")
        return (out / "report.html").read_text(encoding="utf-8")

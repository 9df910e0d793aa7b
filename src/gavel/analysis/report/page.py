"""Puts a report's data, style and scripts into one page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from gavel.analysis.recording import Recording
from gavel.analysis.report.content import content

_TEMPLATES = Path(__file__).parent / "templates"


def render(recording: Recording, title: str, risk: Mapping[str, Any] | None = None) -> str:
    """With `risk`, the document of `gavel risk`, the page leads with that."""
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    kind = "Risk" if risk else "Plan" if recording.is_plan else "Run"
    return environment.get_template("report.html").render(
        title=title,
        kind=kind,
        clock=recording.result.clock,
        warnings=recording.warnings,
        assumed=risk and risk.get("assumes"),
        data=content(recording, risk),
    )

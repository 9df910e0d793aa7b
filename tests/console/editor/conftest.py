from contextlib import ExitStack

import pytest

from gavel.cli.commands.check import doubts
from gavel.console.editor.api import editor_app
from gavel.console.editor.draft import MissionDraft
from gavel.console.web.server import Listening, serving
from tests.support.console import TOKENS, Client
from tests.support.editor import MISSION
from tests.support.floors import two_rooms, write_map


@pytest.fixture
def file(tmp_path):
    (folder := tmp_path / "site").mkdir()
    write_map(folder, two_rooms())
    (folder / "mission.yaml").write_text(MISSION)
    return folder / "mission.yaml"


@pytest.fixture
def open_editor(file, tmp_path_factory):
    def open():
        app = editor_app(MissionDraft(file, tmp_path_factory.mktemp("scratch")), doubts, TOKENS)
        client = Client(stack.enter_context(serving(app, Listening())).url)
        client.edit = lambda kind, **values: client.ok(
            "POST", "/api/edit", {"edit": kind, **values}
        )
        return client

    with ExitStack() as stack:
        yield open


@pytest.fixture
def editor(open_editor):
    return open_editor()

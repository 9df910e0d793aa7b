"""The editor's main paths in Firefox."""
# ruff: noqa: F401

from tests.console.editor.conftest import file, open_editor
from tests.console.editor.test_page import (
    opened,
    test_a_change_made_elsewhere_and_mine_are_both_kept,
    test_a_mission_is_made_while_every_reply_is_late_and_some_are_lost,
    test_nudges_are_saved_or_undone_while_replies_are_late_and_lost,
    test_stations_are_placed_by_keyboard_with_a_few_keys_each,
    test_tasks_are_tied_and_stay_so_while_their_places_are_renamed,
)
from tests.console.test_tutorial import test_from_a_map_and_a_spreadsheet_to_a_simulated_day, wheel

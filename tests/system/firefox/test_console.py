"""The live page's main paths in Firefox."""
# ruff: noqa: F401

from tests.console.conftest import api, patient_console, two_robots
from tests.console.live.test_commanding import (
    test_a_workbook_asks_for_its_sheet_and_says_when_all_of_it_is_done,
    test_an_order_is_done_once_though_its_console_dies_before_it_answers,
    test_nothing_of_an_earlier_order_goes_with_the_next,
    test_ties_are_ordered_shown_amended_and_read_from_a_table,
)
from tests.console.live.test_page import (
    test_all_robots_are_paused_and_resumed_and_one_drained,
    test_an_order_is_given_amended_and_cancelled_by_keyboard_alone,
    test_what_needs_a_person_comes_first_with_the_button_that_settles_it,
)

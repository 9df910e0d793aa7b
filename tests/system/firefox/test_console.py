"""The main paths of the live page and of the phone's, in Firefox."""
# ruff: noqa: F401

from tests.console.conftest import api, patient_console, two_robots
from tests.console.live.test_page import (
    test_all_robots_are_paused_and_resumed_and_one_drained,
    test_an_order_is_given_amended_and_cancelled_by_keyboard_alone,
)

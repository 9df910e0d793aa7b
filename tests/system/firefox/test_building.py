"""Zones, the alarm and the phone's page in Firefox."""
# ruff: noqa: F401

from tests.console.conftest import patient_console
from tests.console.live.test_building import (
    api,
    test_a_load_that_waits_too_long_needs_a_person_who_confirms_it_on_a_phone,
    test_a_zone_is_closed_by_a_click_and_an_area_by_drawing_it,
)

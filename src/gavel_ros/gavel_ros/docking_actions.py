"""The docking actions that are installed. On Humble, Nav2's are in a package of their own."""

import importlib
from contextlib import suppress
from typing import Any, NamedTuple

DOCK_NOT_IN_DB, DOCK_NOT_VALID, FAILED_TO_DETECT_DOCK = 901, 902, 904

MEANINGS = {
    DOCK_NOT_IN_DB: "the dock is not in its database",
    DOCK_NOT_VALID: "the dock's type is unknown",
    903: "it did not reach the staging pose",
    FAILED_TO_DETECT_DOCK: "it did not detect the dock",
    905: "it did not get there in time, or the way is blocked",
    906: "charging did not begin",
}
"""Of the results' error codes. Humble's results have no text, and Jazzy leaves it empty."""


class DockingActions(NamedTuple):
    dock: Any
    undock: Any


def docking_actions() -> DockingActions | None:
    for package in ("nav2_msgs", "opennav_docking_msgs"):
        with suppress(ImportError, AttributeError):
            actions = importlib.import_module(f"{package}.action")
            return DockingActions(actions.DockRobot, actions.UndockRobot)
    return None


def create3_actions() -> DockingActions | None:
    """The actions of an iRobot Create 3, a TurtleBot 4's base, where they are installed."""
    with suppress(ImportError, AttributeError):
        actions = importlib.import_module("irobot_create_msgs.action")
        return DockingActions(actions.Dock, actions.Undock)
    return None

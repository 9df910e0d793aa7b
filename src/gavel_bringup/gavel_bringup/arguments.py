"""Launch arguments: their descriptions, and how their text is read."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gavel.errors import InputError
from gavel.mission.wording import quote
from gavel.planning.options import OBJECTIVES
from gavel_ros.security import guard


class Argument(NamedTuple):
    """Without a `default` it is required. `reader` raises ValueError with what it expected."""

    name: str
    default: str | None
    description: str
    reader: Callable[[str], Any] = str

    def read(self, text: str) -> Any:
        try:
            return self.reader(text)
        except ValueError as error:
            raise InputError(f"{self.name} must be {error}, not {quote(text)}.") from None

    def defaulting_to(self, default: str) -> "Argument":
        return self._replace(default=default)


def flag(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError("true or false")
    return text.lower() in ("true", "1")


def whole_number(text: str) -> int:
    if not text.isdecimal():
        raise ValueError("a whole number")
    return int(text)


def positive_number(text: str) -> float:
    numbers = _numbers(text)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise ValueError("a number above 0")
    return numbers[0]


def optional_number(text: str) -> float | None:
    return positive_number(text) if text else None


def optional_port(text: str) -> int | None:
    if text and not (text.isdecimal() and int(text) < 2**16):
        raise ValueError("a port from 0 to 65535")
    return int(text) if text else None


def position(text: str) -> list[float]:
    if len(numbers := _numbers(text)) != 3:
        raise ValueError("three numbers, x,y,z")
    return numbers


def optional_flag(text: str) -> bool | None:
    return flag(text) if text else None


def objective(text: str) -> str:
    if text and text not in OBJECTIVES:
        raise ValueError(f"one of {', '.join(OBJECTIVES)}")
    return text


def log_level(text: str) -> str:
    if text not in (levels := ("debug", "info", "warn", "error")):
        raise ValueError(f"one of {', '.join(levels)}")
    return text


def path(text: str) -> Path | None:
    """A shell leaves the ~ in `name:=~/file` alone."""
    return Path(text).expanduser().absolute() if text else None


def existing_file(text: str) -> Path | None:
    if (file := path(text)) and not file.is_file():
        raise ValueError("a file that exists")
    return file


def new_folder(text: str) -> Path | None:
    if (folder := path(text)) and folder.exists():
        raise ValueError("a folder that does not exist yet")
    return folder


def file_or_example(text: str) -> str:
    return text if text.startswith("example:") else str(path(text) or "")


def _numbers(text: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


MISSION = Argument("mission", None, "The mission file, or example:NAME.", file_or_example)
CONFIG = Argument("config", "", "Gavel's settings, laid out as config/gavel.yaml.", existing_file)
CALIBRATION = Argument(
    "calibration", "", "The robots' real speeds and spreads, from `gavel calibrate`.", existing_file
)
CONFIDENCE = Argument(
    "confidence", "", "Plan only what is on time with this probability, as 0.95.", optional_number
)
TRAFFIC = Argument(
    "traffic", "", "Keep the robots' bodies apart. Empty: as the mission says.", optional_flag
)
FAILOVER = Argument(
    "failover",
    "",
    "Let a robot replace a dead auctioneer. Empty: as `config` says, or true.",
    optional_flag,
)
OBJECTIVE = Argument(
    "objective", "", f"{', '.join(OBJECTIVES)}. Empty: as `config` says, or auto.", objective
)
USE_SIM_TIME = Argument("use_sim_time", "false", "Run on /clock. Nav2 must do the same.", flag)
JOURNAL = Argument(
    "journal",
    "",
    "The auctioneer's journal. Empty: one under ROS_HOME, or on /clock a temporary one.",
    path,
)
STANDING = Argument("standing", "false", "Wait for more work when all is done.", flag)
STOP_WHEN_DONE = Argument("stop_when_done", "false", "Shut down when the mission ends.", flag)
RVIZ = Argument("rviz", "false", "Show the map, the robots and the tasks in RViz.", flag)
CONSOLE = Argument("console", "false", "Serve the live page and the HTTP API.", flag)
CONSOLE_PORT = Argument(
    "console_port",
    "",
    "Its port, or 0 for any. Empty: the usual one, if it is free.",
    optional_port,
)
BAG = Argument("bag", "", "A new folder for `ros2 bag record`. Empty: no bag.", new_folder)
LOCALHOST_ONLY = Argument(
    "localhost_only", "true", "Take a free ROS domain on this machine, away from real robots.", flag
)
OPEN_NETWORK = Argument("open_network", "false", guard.OPEN_NETWORK, flag)
NAV2_CONFIG = Argument(
    "nav2_config", "", "Nav2 parameters of your own, merged over Gavel's.", existing_file
)
NAV2_LOG_LEVEL = Argument("nav2_log_level", "warn", "How much Nav2 says, such as info.", log_level)

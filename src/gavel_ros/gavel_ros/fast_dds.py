"""Gavel's profiles for Fast DDS: for links that lose packets, and for the loopback interface.

A process reads one profile, so the two are joined into a file when both are wanted.
"""

from collections.abc import Mapping
from pathlib import Path

from gavel import bundled
from gavel.atomic import write_atomically
from gavel.errors import InputError
from gavel.journal.files import default_folder
from gavel_ros.installation import prefix_with

PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_IN_WORKING_FOLDER = (Path("DEFAULT_FASTRTPS_PROFILES.xml"), Path("DEFAULT_FASTDDS_PROFILES.xml"))
_LOSSY_LINK = bundled.folder("config") / "fastdds.xml"
_LOOPBACK = bundled.folder("config") / "fastdds-loopback.xml"
_MADE = "gavel-fastdds"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


def is_chosen(environment: Mapping[str, str]) -> bool:
    """Whether Fast DDS is the middleware. It is ROS's default wherever it is installed."""
    if middleware := environment.get("RMW_IMPLEMENTATION"):
        return middleware.startswith("rmw_fastrtps")
    return prefix_with(environment, "share/rmw_fastrtps_cpp") is not None


def own_profile(environment: Mapping[str, str]) -> Path | None:
    """The profile that the user has given Fast DDS, if there is one."""
    for file in _named_profiles(environment):
        if file not in (_LOSSY_LINK, _LOOPBACK) and not file.name.startswith(_MADE):
            return file
    return next((file for file in _IN_WORKING_FOLDER if file.exists()), None)


def is_on_loopback(environment: Mapping[str, str]) -> bool:
    """Whether the `loopback_variables` are in force."""
    names = (file.name for file in _named_profiles(environment))
    return is_chosen(environment) and any(name.endswith(_LOOPBACK.name) for name in names)


def loopback_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """What lets Fast DDS use only the loopback interface."""
    return {
        _variable(environment): str(_LOOPBACK),
        # With any other range, ROS adds a transport on every interface.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        _TRANSPORTS: "SHM",  # Counts only if the profile could not be read.
    }


def lossy_link_variables(
    environment: Mapping[str, str], *, is_local: bool = False
) -> dict[str, str]:
    """What gives Fast DDS the settings of config/fastdds.xml, unless the user has a profile.

    Discovery that `is_local` to this machine is as prompt as in config/fastdds-loopback.xml.
    """
    if own_profile(environment) or not is_chosen(environment):
        return {}
    original = text = _LOSSY_LINK.read_text()
    name, loopback = _LOSSY_LINK.name, _LOOPBACK.read_text()
    if is_on_loopback(environment):
        name = _LOOPBACK.name
        transports = _part(loopback, "transport_descriptors")
        text = text.replace("<participant ", f"{transports}<participant ")
        text = text.replace("<rtps>", _part(loopback, "rtps").removesuffix("</rtps>"))
    elif is_local:
        name, discovery = f"local-{name}", _part(loopback, "discovery_config")
        text = text.replace("<rtps>", f"<rtps><builtin>{discovery}</builtin>")
    if is_version_3(environment):
        name, text = f"3-{name}", text.replace("heartbeatPeriod", "heartbeat_period")
    file = _LOSSY_LINK if text == original else _kept(f"{_MADE}-{name}", text)
    # Shared memory can leave a restarted node deaf, as config/fastdds-loopback.xml explains.
    return {_variable(environment): str(file), _TRANSPORTS: environment.get(_TRANSPORTS) or "UDPv4"}


def _named_profiles(environment: Mapping[str, str]) -> list[Path]:
    return [Path(environment[name]) for name in PROFILE_VARIABLES if environment.get(name)]


def is_version_3(environment: Mapping[str, str]) -> bool:
    """Whether Fast DDS 3 is installed, as it is from Kilted on."""
    return prefix_with(environment, "lib/libfastdds.so") is not None


def _variable(environment: Mapping[str, str]) -> str:
    return PROFILE_VARIABLES[is_version_3(environment)]


def _part(text: str, tag: str) -> str:
    return text[text.index(f"<{tag}>") : text.index(f"</{tag}>")] + f"</{tag}>"


def _kept(name: str, text: str) -> Path:
    file = default_folder().absolute() / name
    try:
        if not file.exists() or file.read_text() != text:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, text.encode())
    except OSError as error:
        raise InputError(
            f"cannot write {file}: {error.strerror}. Set ROS_HOME to a folder that you can write."
        ) from None
    return file

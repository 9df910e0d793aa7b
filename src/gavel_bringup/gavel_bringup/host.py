"""The ROS 2 installation that a launch runs on."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from gavel.errors import GavelError
from gavel_ros.installation import prefix_with

_INDEX = "share/ament_index/resource_index/packages"
_FROM_SOURCE = ("kobuki_node", "kobuki_safety_controller", "kobuki_auto_docking")
_BUILD_IT = "It has no apt package: build it from source, as docs/turtlebot2.md shows."


@dataclass(frozen=True)
class Host:
    """`scratch` is a folder for generated files. It and all that is `held` outlast the launch."""

    environment: Mapping[str, str]
    scratch: Path
    held: ExitStack = field(default_factory=ExitStack)

    @property
    def distribution(self) -> str:
        return self.environment.get("ROS_DISTRO", "")

    @property
    def has_display(self) -> bool:
        """Whether a window can be opened."""
        return any(map(self.environment.get, ("DISPLAY", "WAYLAND_DISPLAY")))

    def has(self, package: str) -> bool:
        return self._find(package) is not None

    def require(self, *packages: str) -> None:
        """Name every missing package at once, before anything starts."""
        missing = [package for package in packages if not self.has(package)]
        lines = [f"{name}: {_BUILD_IT}" for name in missing if name in _FROM_SOURCE]
        if released := [name.replace("_", "-") for name in missing if name not in _FROM_SOURCE]:
            names = (f"ros-{self.distribution}-{name}" for name in released)
            lines.insert(0, f"sudo apt install {' '.join(names)}")
        if missing:
            heading = f"ROS packages are missing: {', '.join(missing)}."
            raise GavelError("\n  ".join([heading, *lines]))

    def share(self, package: str) -> Path:
        self.require(package)
        return self._find(package) or Path()

    def extended(self, variable: str, *folders: Path) -> str:
        """A search path with these folders after what it holds now."""
        return ":".join(filter(None, [self.environment.get(variable), *map(str, folders)]))

    def _find(self, package: str) -> Path | None:
        prefix = prefix_with(self.environment, f"{_INDEX}/{package}")
        return prefix and prefix / "share" / package

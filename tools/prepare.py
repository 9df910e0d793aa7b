"""`make setup`: brings .venv up to date with Gavel, its tools, ROS 2 and the colcon packages.

Each step keeps a digest of what it was made from, and runs again only when that changes. This
runs before anything is installed, so it uses the standard library alone.
"""

import fcntl
import functools
import hashlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
TOOLS = ROOT / "tools"
VENV = ROOT / ".venv"
STATE = VENV / "gavel-setup"
PYTHON = VENV / "bin" / "python"
VERSION = "{}.{}".format(*sys.version_info)
SITE_PACKAGES = VENV / "lib" / f"python{VERSION}" / "site-packages"
WHEEL_PYTHONS = ("3.10", "3.11", "3.12", "3.13")
STAND_INS = ("nav2_msgs", "rmf_door_msgs", "rmf_lift_msgs")


class SetupError(Exception):
    """Something the user has to mend; the message says what."""


class Ros(NamedTuple):
    """Where ROS 2 comes from: an installation at `prefix`, the wheels, or nowhere."""

    distribution: str = ""
    prefix: Path | None = None
    why_missing: str = ""

    @property
    def is_wheels(self) -> bool:
        return bool(self.distribution) and self.prefix is None


def find_package(name: str, environment: Mapping[str, str]) -> Path | None:
    """The sourced prefix, other than .venv, that holds a ROS package."""
    for prefix in map(Path, filter(None, environment.get("AMENT_PREFIX_PATH", "").split(":"))):
        if (
            prefix != VENV
            and (prefix / "share/ament_index/resource_index/packages" / name).exists()
        ):
            return prefix
    return None


def choose_ros(environment: Mapping[str, str], system: str, machine: str, python: str) -> Ros:
    """A sourced installation if there is one, and otherwise the wheels if they exist here."""
    prefix = find_package("rclpy", environment)
    if prefix is not None and environment.get("ROS_DISTRO"):
        return Ros(environment["ROS_DISTRO"], prefix)
    if (system, machine) != ("Linux", "x86_64"):
        return Ros(why_missing=f"none is sourced, and it has no wheels for {system} on {machine}")
    if python not in WHEEL_PYTHONS:
        return Ros(why_missing=f"none is sourced, and it has no wheels for Python {python}")
    return Ros("jazzy")


def missing_system_packages(ros: Ros, environment: Mapping[str, str]) -> list[str]:
    """The apt packages that set-up needs and this machine lacks."""
    present = {"python3-venv": importlib.util.find_spec("ensurepip") is not None}
    if ros.distribution:
        present["python3-dev"] = Path(sysconfig.get_config_var("INCLUDEPY"), "Python.h").exists()
        present["g++"] = shutil.which("g++", path=environment.get("PATH")) is not None
    if ros.prefix is not None:
        present["cmake"] = shutil.which("cmake", path=environment.get("PATH")) is not None
        present["python3-colcon-common-extensions"] = bool(importlib.util.find_spec("colcon_core"))
        needed = ["rosidl_default_generators", "nav_msgs", "visualization_msgs"]
        if ros.distribution != "jazzy":
            needed.append("nav2_msgs")  # The stand-in matches only Jazzy's on the wire.
        for name in needed:
            apt_name = f"ros-{ros.distribution}-{name.replace('_', '-')}"
            present[apt_name] = find_package(name, environment) is not None
    return [name for name, is_present in present.items() if not is_present]


def check_machine(ros: Ros) -> None:
    if missing := missing_system_packages(ros, os.environ):
        raise SetupError(
            f"System packages are missing. Run:\n  sudo apt install {' '.join(missing)}"
        )
    if ros.prefix is not None:
        attempt = subprocess.run([sys.executable, "-c", "import rclpy.node"], capture_output=True)
        if attempt.returncode:
            raise SetupError(
                f"{sys.executable} cannot import the rclpy of {ros.prefix}. Name the Python that "
                "ROS 2 was built for:\n  make setup PYTHON=/usr/bin/python3"
            )


def run(*command: str | Path, environment: Mapping[str, str] | None = None) -> None:
    """Run a command, and show its output only if it fails."""
    words = list(map(str, command))
    result = subprocess.run(
        words, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if result.returncode:
        raise SetupError(f"{result.stdout.decode(errors='replace')}\nFailed: {shlex.join(words)}")


def step(name: str, inputs: Iterable[object], doing: str, action: Callable[[], None]) -> None:
    """Run `action`, unless it last succeeded on the same `inputs`."""
    digest = hashlib.sha256(repr(list(inputs)).encode()).hexdigest()
    stamp = STATE / f"{name}.digest"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"setup: {doing}", file=sys.stderr, flush=True)
    stamp.unlink(missing_ok=True)
    action()
    STATE.mkdir(exist_ok=True)
    stamp.write_text(digest)


def create_venv(ros: Ros) -> None:
    shutil.rmtree(VENV, ignore_errors=True)
    python = getattr(sys, "_base_executable", sys.executable)  # We may be running in the old one.
    run(python, "-m", "venv", *(["--system-site-packages"] if ros.prefix else []), VENV)
    STATE.mkdir()
    if ros.why_missing:
        (STATE / "no-ros").write_text(f"ROS 2 is not available: {ros.why_missing}.\n")
    if ros.prefix is not None:
        with (VENV / "bin" / "activate").open("a") as script:
            script.write(f"\n. {shlex.quote(str(VENV / 'setup.sh'))}\n")
        (VENV / "setup.sh").touch()  # colcon overwrites it with one that chains to the prefix.


def pip_install(*arguments: str | Path) -> None:
    run(PYTHON, "-m", "pip", "install", "--disable-pip-version-check", *arguments)


def install_gavel(ros: Ros) -> None:
    pins = []
    if ros.prefix is not None:  # Its messages are compiled against the system's numpy.
        pins.append(f"numpy=={importlib.import_module('numpy').__version__}")
    pip_install("-r", TOOLS / "requirements-dev.txt", "-e", ".[cluster,optimal]", *pins)


def install_wheels() -> None:
    pip_install("-r", TOOLS / "requirements-ros.txt")
    # They name the include folders of the machine that built them. CMake needs the key to stay.
    for export in VENV.glob("share/*/cmake/export_*_pyExport.cmake"):
        text = export.read_text()
        export.write_text(re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) "/opt/[^"]*"', r'\1 ""', text))
    shutil.copy(TOOLS / "ros_prefixes.py", SITE_PACKAGES / "_gavel_ros_prefixes.py")
    (SITE_PACKAGES / "gavel_ros_prefixes.pth").write_text("import _gavel_ros_prefixes\n")


def build_package(folder: Path, ros: Ros) -> None:
    """Build one package afresh into .venv, which leaves build/ and install/ to plain colcon."""
    shutil.rmtree(STATE / "build" / folder.name, ignore_errors=True)
    environment = dict(os.environ, PATH=f"{VENV / 'bin'}:{os.environ['PATH']}")
    environment["MAKEFLAGS"] = f"-j{os.cpu_count() or 1}"  # colcon's own go serial under load.
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment[name] = ":".join(filter(None, [str(VENV), environment.get(name)]))
    options = ["--cmake-args", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={PYTHON}"]
    if not folder.name.endswith("_msgs"):
        options.append("-DGAVEL_EDITABLE=ON")
    elif ros.is_wheels:
        options.append(f"-DCMAKE_PROJECT_INCLUDE={TOOLS / 'quick_interfaces.cmake'}")
    if folder.name == "gavel_bringup":
        options.insert(0, "--symlink-install")
    run(
        PYTHON,
        *("-m", "colcon", f"--log-base={STATE / 'log'}", "build", f"--paths={folder}"),
        *(f"--build-base={STATE / 'build'}", f"--install-base={VENV}", "--merge-install"),
        *options,
        environment=environment,
    )


def files_under(*folders: Path) -> list[Path]:
    paths = (path for folder in folders for path in folder.rglob("*"))
    return sorted(path for path in paths if path.is_file() and "__pycache__" not in path.parts)


def build_inputs(folder: Path) -> list[object]:
    """What a package's build depends on. Of its Python, that is only the list of executables."""
    sources = [p for p in files_under(folder) if p.suffix != ".py" or p.name == "executables.py"]
    inputs: list[object] = [(path, path.read_bytes()) for path in sources]
    if folder.name == "gavel_bringup":  # These files are linked, so only their names matter.
        inputs += files_under(*(ROOT / name for name in ("config", "launch", "maps", "worlds")))
    return inputs


def build_packages(ros: Ros) -> None:
    folders = [
        TOOLS / name for name in STAND_INS if ros.is_wheels or not find_package(name, os.environ)
    ]
    folders += [ROOT / "src" / name for name in ("gavel_msgs", "gavel_ros", "gavel_bringup")]
    for folder in folders:
        build = functools.partial(build_package, folder, ros)
        wait = " (a minute or two)" if folder.name == "gavel_msgs" else ""
        step(folder.name, build_inputs(folder), f"building {folder.name}{wait}", build)


def compile_search() -> None:
    """numba keeps the result, so that the first plan need not wait for it."""
    run(PYTHON, "-c", "from gavel.planning import trading; trading.prepare()")


def compile_traffic() -> None:
    run(PYTHON, "-c", "import gavel.traffic.control, gavel.traffic.kernel.queueing")


def packaging_tables() -> list[str]:
    """The tables of pyproject.toml that decide what pip installs."""
    tables = re.split(r"(?m)^(?=\[)", (ROOT / "pyproject.toml").read_text())
    return [table for table in tables if table.startswith(("[build-", "[project", "[tool.hatch"))]


def prepare() -> None:
    ros = choose_ros(os.environ, platform.system(), platform.machine(), VERSION)
    check_machine(ros)
    step("venv", [ros, sys.version, VENV], "creating .venv", lambda: create_venv(ros))
    inputs = [*packaging_tables(), (TOOLS / "requirements-dev.txt").read_text()]
    step("gavel", inputs, "installing Gavel and its tools", lambda: install_gavel(ros))
    if ros.is_wheels:
        inputs = [
            (TOOLS / name).read_text() for name in ("requirements-ros.txt", "ros_prefixes.py")
        ]
        step("wheels", inputs, "installing ROS 2 Jazzy from wheels (100 MB)", install_wheels)
    if ros.distribution:
        build_packages(ros)
    planning = ROOT / "src/gavel/planning"
    sources = [*files_under(planning / "trading"), planning / "waits.py"]
    inputs = [(STATE / "gavel.digest").read_text(), *(str(p.stat().st_mtime) for p in sources)]
    step("search", inputs, "compiling the search", compile_search)
    sources = files_under(ROOT / "src/gavel/traffic/kernel")
    inputs = [inputs[0], *(str(path.stat().st_mtime) for path in sources)]
    step("traffic", inputs, "compiling traffic control", compile_traffic)


def main() -> int:
    lock = os.open(ROOT, os.O_RDONLY)  # The folder itself, since .venv may be replaced.
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("setup: waiting for another `make setup`", file=sys.stderr, flush=True)
        fcntl.flock(lock, fcntl.LOCK_EX)
    try:
        prepare()
    except SetupError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())

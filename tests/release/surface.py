"""Gavel's public surface as lines of `subject: fact`, observed from outside.

`python -m tests.release.surface` prints today's. It needs ROS 2, as it starts a small fleet.
"""

import dataclasses
import inspect
import re
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import click

import gavel
from gavel.cli import main
from tests.support.fleets import BRISK
from tests.support.ros import open_graph

ROOT = Path(__file__).parents[2]
KEPT = Path(__file__).with_name("surface.txt")
MISSION = Path(__file__).with_name("version-1") / "mission.yaml"

_LAUNCH_MODULES = (
    "actions",
    "launch_description_sources",
    "parameter_descriptions",
    "substitutions",
)
_REQUIRES = "requires "
_SETTLING_SECONDS = 30.0  # Only a fleet that lacks something is watched for this long.
# What rclpy gives every node, and tf, which is used only where tf2_ros is installed.
_NOT_GAVELS = re.compile(
    r"/(rosout|parameter_events|\w+_parameters(_atomically)?|get_parameter_types"
    r"|get_type_description|tf|tf_static)$|^start_type_description_service$|^qos_overrides"
)


def promises(kind):
    """The kept lines whose first word is `kind`."""
    return {line for line in KEPT.read_text().splitlines() if line.startswith(f"{kind} ")}


def broken(promised, today):
    """Promises that no longer hold. Asking less of a caller is fine, and asking more is not."""
    subjects = {line.partition(": ")[0] for line in promised}

    def is_demand(line):
        subject, _, fact = line.partition(": ")
        return subject in subjects and fact.startswith(_REQUIRES)

    gone = [f"gone: {line}" for line in set(promised) - set(today) if not is_demand(line)]
    return sorted(gone + [f"new: {line}" for line in set(today) - set(promised) if is_demand(line)])


def commands(command=main, name="gavel", parent=None):
    context = click.Context(command, parent, **command.context_settings)
    subject, position = f"command {name}", 0
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Argument):
            position += 1
            names = [f"argument {position}"]
            yield f"{subject}: {names[0]} is {parameter.human_readable_name.strip('[.]')}"
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
            value = "" if parameter.is_flag or parameter.count else " VALUE" * parameter.nargs
            yield from (f"{subject}: {flag}{value}" for flag in names)
        if parameter.required:
            yield f"{subject}: {_REQUIRES}{names[0]}"
        if parameter.multiple or parameter.nargs == -1:
            yield f"{subject}: {names[0]} may be repeated"
        for choice in getattr(parameter.type, "choices", ()):
            yield f"{subject}: {names[0]} may be {choice}"
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            yield from commands(command.get_command(context, word), f"{name} {word}", context)


def python_api():
    for name in gavel.__all__:
        value, subject = getattr(gavel, name), f"python gavel.{name}"
        if inspect.isclass(value) and issubclass(value, Exception):
            bases = (base.__name__ for base in value.__mro__[1:-2])
            yield from (f"{subject}: is caught as {base}" for base in bases)
        elif callable(value):
            yield from _signature(subject, value)
        else:
            yield f"{subject}: exists"
    mission = gavel.load(MISSION.with_name("graph-mission.json"))
    plan, run = gavel.plan(mission, method="auction"), gavel.simulate(mission, method="auction")
    results = {
        "load()": mission,
        "load().robots[]": mission.robots[0],
        "load().tasks[]": mission.tasks[0],
        "load().tasks[].at": mission.tasks[0].at,
        "load().tasks[].action": mission.tasks[0].action,
        "plan()": plan,
        "plan().schedules[][]": plan.schedules["cart"][0],
        "plan().unallocated[]": plan.unallocated[0],
        "simulate()": run,
        "simulate().tasks[]": run.tasks["fetch"],
    }
    for name, result in results.items():
        subject = f"python gavel.{name}"
        attributes = set(dir(result)) - {*dir(tuple), "from_status"}  # Its argument is internal.
        yield from (f"{subject}: has {each}" for each in attributes if not each.startswith("_"))
        for position, field in enumerate(getattr(result, "_fields", ()), 1):
            yield f"{subject}: item {position} is {field}"


def _signature(subject, function):
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{subject}: argument {position} is {each.name}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{subject}: keyword {each.name}"
        if each.default is each.empty:
            yield f"{subject}: {_REQUIRES}{each.name}"


def interfaces():
    """Fields with their types and defaults, and constants. Their order is no promise."""
    parts = {"msg": [""], "srv": [" request", " response"]}
    parts["action"] = [" goal", " result", " feedback"]
    for kind, names in parts.items():
        for file in (ROOT / "src" / "gavel_msgs" / kind).glob(f"*.{kind}"):
            for part, text in zip(names, re.split("(?m)^---$", file.read_text()), strict=True):
                for line in text.splitlines():
                    if words := line.partition("#")[0].split():
                        yield f"interface {kind}/{file.stem}{part}: {' '.join(words)}"


def executables():
    for package in ("gavel_ros", "gavel_bringup"):
        yield from (f"executable {package}: {file.name}" for file in _installed(package).iterdir())


def _installed(package):
    from ament_index_python.packages import get_package_prefix

    return Path(get_package_prefix(package), "lib", package)


def start_installed(ros, executable, namespace="", package="gavel_ros", **parameters):
    """As `ros2 run` would."""
    words = ["-r", f"__ns:=/{namespace}"] if namespace else []
    for name, value in parameters.items():
        words += ["-p", f"{name}:={value}"]
    file = _installed(package) / executable
    ros.start(sys.executable, file, "--ros-args", *words, name=executable)


def launch_files():
    """In a process of its own, which the stand-ins for `launch` cannot outlast."""
    script = "from tests.release.surface import _print_launch_files as run; run()"
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=ROOT, text=True).splitlines()


def _print_launch_files():
    """The wheels lack `launch` and `launch_ros`, so mocks note what each file declares."""
    launch = mock.MagicMock()
    for package in ("launch", "launch_ros"):
        sys.modules[package] = launch
        for module in _LAUNCH_MODULES:
            sys.modules[f"{package}.{module}"] = getattr(launch, module)
    launch.actions.DeclareLaunchArgument = _Declaration
    launch.LaunchDescription = list
    for file in (ROOT / "launch").glob("*.launch.py"):
        for action in runpy.run_path(str(file))["generate_launch_description"]():
            if isinstance(action, _Declaration):
                print(f"launch {file.name}: {action.name}")
                if action.default_value is None:
                    print(f"launch {file.name}: {_REQUIRES}{action.name}")


@dataclasses.dataclass
class _Declaration:
    name: str
    default_value: str | None = None
    description: str = ""


def nodes(ros):
    """Starts every installed executable, and asks the graph what their nodes offer and use."""
    from gavel_msgs.msg import FleetStatus

    statuses = ros.collect(FleetStatus, "/gavel/status", latched=True)
    _start_fleet(ros)

    def has_started():
        for child in ros.children:
            assert child.exit_status is None, child.log.read_text()
        return statuses and sum(robot.present for robot in statuses[-1].robots) == 2

    ros.wait_for(has_started, "both robots to join")
    promised, parameters, seen = promises("node"), {}, None
    deadline = time.monotonic() + _SETTLING_SECONDS
    while True:  # DDS never says that discovery is complete.
        before, seen = seen, set(_graph(ros, parameters))
        if (seen == before and seen >= promised) or time.monotonic() > deadline:
            return seen
        statuses.clear()
        ros.wait_for(lambda: len(statuses) >= 3, "the fleet's next statuses")


def _start_fleet(ros):
    """tb1 is one process with a standby, and tb2 has a process for each node."""
    common = {"mission": MISSION, "use_sim_time": True, "failover": True, "method": "auction"}
    common |= {**BRISK, "lease": 30, "takeover_after": 60, "standing": True}
    start_installed(ros, "simulated_robots", mission=MISSION)
    start_installed(ros, "auctioneer", **common)
    start_installed(ros, "robot", "tb1", **common)
    start_installed(ros, "bidder", "tb2", **common)
    start_installed(ros, "executor", "tb2", **common)
    start_installed(ros, "recorder", bag=ros.folder / "bag")
    start_installed(ros, "narrator", package="gavel_bringup")


def _graph(ros, parameters):
    from rcl_interfaces.srv import ListParameters
    from rclpy.qos import DurabilityPolicy

    node = ros.node
    queries = {
        "publishes": node.get_publisher_names_and_types_by_node,
        "subscribes to": node.get_subscriber_names_and_types_by_node,
        "serves": node.get_service_names_and_types_by_node,
        "calls": node.get_client_names_and_types_by_node,
    }
    for name, namespace in node.get_node_names_and_namespaces():
        if name == node.get_name():
            continue
        path = f"{namespace.rstrip('/')}/{name}"
        subject = "node " + re.sub(r"_\d+$", "_PID", path)
        for verb, query in queries.items():
            for endpoint, (kind, *_) in query(name, namespace):
                if endpoint == f"{path}/list_parameters" and path not in parameters:
                    parameters[path] = ros.call(ListParameters, endpoint).result.names
                if endpoint.endswith("/_action/send_goal"):
                    endpoint = endpoint.removesuffix("/_action/send_goal")
                    kind = kind.removesuffix("_SendGoal")
                if "/_action/" in endpoint or _NOT_GAVELS.search(endpoint):
                    continue
                yield f"{subject}: {verb} {endpoint} {kind}"
                if verb == "publishes" and any(
                    (each.node_name, each.node_namespace) == (name, namespace)
                    and each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                    for each in node.get_publishers_info_by_topic(endpoint)
                ):
                    yield f"{subject}: latches {endpoint}"
        for parameter in parameters.get(path, ()):
            if not _NOT_GAVELS.search(parameter):
                yield f"{subject}: parameter {parameter}"


def _print_surface():
    from gavel_ros.domain import private_domain

    lines = {*commands(), *python_api(), *interfaces(), *executables(), *launch_files()}
    with (
        tempfile.TemporaryDirectory() as folder,
        private_domain(),
        mock.patch.dict("os.environ", ROS_HOME=folder),
        open_graph(Path(folder)) as ros,
    ):
        lines |= nodes(ros)
    print(*sorted(lines, key=lambda line: line.partition(": ")), sep="\n")


if __name__ == "__main__":
    _print_surface()

"""Turns a recipe and its arguments into a launch description."""

import atexit
import logging
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchDescription, actions
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.logging import get_logger
from launch.substitutions import Command
from launch_ros import actions as ros_actions
from launch_ros.parameter_descriptions import ParameterValue

from gavel.errors import GavelError
from gavel_bringup.arguments import Argument
from gavel_bringup.host import Host
from gavel_bringup.steps import Include, OnExit, OutputOf, Process, RosNode, Say, SetVariable, Step
from gavel_ros.security.guard import OpenNetworkError

_RESTART_DELAY = 2.0
_BAD_INPUT = 2  # The exit status.


def describe(recipe: Callable[..., list[Step]], *arguments: Argument) -> Any:
    """`recipe` is called with a `Host`, and with each argument's value under its name."""

    def evaluate(context: Any) -> list[Any]:
        # It would tell of each of the dozen nodes that it loads for each robot.
        get_logger("launch_ros.actions.load_composable_nodes").setLevel(logging.WARNING)
        texts = context.launch_configurations
        values = {argument.name: argument.read(texts[argument.name]) for argument in arguments}
        host = Host(os.environ, Path(tempfile.mkdtemp(prefix="gavel-launch-")))
        host.held.callback(shutil.rmtree, host.scratch, ignore_errors=True)
        atexit.register(host.held.close)
        try:
            return [_action(step) for step in recipe(host, **values)]
        except OpenNetworkError:
            atexit.register(_exit_for_bad_input, host)
            raise

    declarations = (
        actions.DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description, _ in arguments
    )
    return LaunchDescription([*declarations, actions.OpaqueFunction(function=evaluate)])


def _exit_for_bad_input(host: Host) -> None:
    """`ros2 launch` itself has no exit status but 0 and 1."""
    host.held.close()
    sys.stdout.flush()
    os._exit(_BAD_INPUT)


def _action(step: Step) -> Any:
    match step:
        case RosNode():
            return _node(step)
        case Process():
            return actions.ExecuteProcess(cmd=step.command, **_supervision(step.on_exit))
        case Include():
            return _include(step)
        case SetVariable(value=None):
            return actions.UnsetEnvironmentVariable(step.name)
        case SetVariable():
            return actions.SetEnvironmentVariable(step.name, step.value)
        case Say():
            return actions.LogInfo(msg=step.text)


def _node(node: RosNode) -> Any:
    return ros_actions.Node(
        package=node.package,
        executable=node.executable,
        namespace=node.namespace,
        name=node.name,
        parameters=[_parameters(entry) for entry in node.parameters],
        remappings=list(node.remappings.items()),
        arguments=[
            Command(shlex.join(word.command)) if isinstance(word, OutputOf) else word
            for word in node.arguments
        ],
        ros_arguments=[] if node.package.startswith("gavel_") else ["--log-level", "warn"],
        **_supervision(node.on_exit),
    )


def _parameters(entry: Path | Mapping[str, Any]) -> Any:
    """Text stays text, even where it would read as YAML. A list holds text."""
    if isinstance(entry, Path):
        return str(entry)
    return {
        name: ParameterValue(
            value, value_type=list[str] if isinstance(value, list) else type(value)
        )
        for name, value in entry.items()
    }


def _supervision(on_exit: OnExit) -> dict[str, Any]:
    options: dict[OnExit, dict[str, Any]] = {
        OnExit.NOTHING: {},
        OnExit.RESTART: {
            "respawn": True,
            "respawn_delay": _RESTART_DELAY,
            "on_exit": _stop_all_on_bad_input,
        },
        OnExit.STOP_ALL: {"on_exit": _stop_all},
    }
    return {"output": "screen", **options[on_exit]}


def _stop_all(event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:  # launch_ros fails on a second shutdown.
        return []
    if event.returncode:  # Only an exception gives `ros2 launch` an exit status other than 0.
        raise GavelError(f"{event.process_name} has failed, and the rest cannot run without it.")
    return [actions.Shutdown(reason=f"{event.process_name} has ended")]


def _stop_all_on_bad_input(event: Any, context: Any) -> list[Any]:
    """It would only be refused again after every restart."""
    return _stop_all(event, context) if event.returncode == _BAD_INPUT else []


def _include(include: Include) -> Any:
    source = PythonLaunchDescriptionSource(str(include.file))
    return actions.GroupAction(
        [
            # The group's own forwarding=False would reset the environment too.
            actions.ResetLaunchConfigurations(),
            *([ros_actions.PushRosNamespace(include.namespace)] if include.namespace else []),
            *(ros_actions.SetRemap(old, new) for old, new in include.remappings.items()),
            *(ros_actions.SetParameter(name, value) for name, value in include.parameters.items()),
            actions.IncludeLaunchDescription(source, launch_arguments=include.arguments.items()),
        ]
    )

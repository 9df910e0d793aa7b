"""Doors' and lifts' states and requests as Open-RMF's messages, with their topics and QoS.

Only a mission with doors needs `rmf_door_msgs`, and only one with lifts `rmf_lift_msgs`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from gavel.errors import GavelError
from gavel.mission.building import Building
from gavel.protocol.devices import (
    DoorMode,
    DoorRequest,
    DoorState,
    LiftMode,
    LiftRequest,
    LiftState,
)
from gavel_ros.interfaces import interface

# The same on every machine, as the door supervisor lets only a door's opener release it.
_REQUESTER = "gavel"

# Each in the order of Open-RMF's numbers.
_DOOR_MODES = (DoorMode.CLOSED, DoorMode.MOVING, DoorMode.OPEN, DoorMode.OFFLINE)
_LIFT_MODES = (
    *(LiftMode.UNKNOWN, LiftMode.HUMAN, LiftMode.AGV),
    *(LiftMode.FIRE, LiftMode.OFFLINE, LiftMode.EMERGENCY),
)

STATES_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a subscription, which so matches every adapter. A lost state is soon told again."""


class DeviceKind(NamedTuple):
    """The building's doors or its lifts, on the wire. `name` is "door" or "lift"."""

    name: str
    state_type: Any
    request_type: Any
    request_qos: QoSProfile


def device_kinds(building: Building) -> list[DeviceKind]:
    """The kinds that the building has. Raises GavelError if their messages are not installed."""
    # The lift supervisor hears only latched requests. A longer history than one for each lift
    # would send a restarted adapter to the floors of earlier rides.
    depth = len(building.lifts) or 1
    latched = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    kinds = (("door", building.doors, QoSProfile(depth=100)), ("lift", building.lifts, latched))
    return [_device_kind(name, qos) for name, devices, qos in kinds if devices]


def _device_kind(name: str, qos: QoSProfile) -> DeviceKind:
    prefix = f"rmf_{name}_msgs/msg/{name.title()}"
    try:
        return DeviceKind(name, interface(f"{prefix}State"), interface(f"{prefix}Request"), qos)
    except ImportError:
        raise GavelError(
            f"the mission has {name}s, and Open-RMF's messages for them are not installed. "
            f"Run: sudo apt install ros-$ROS_DISTRO-rmf-{name}-msgs"
        ) from None


def kind_of(value: DoorState | DoorRequest | LiftState | LiftRequest) -> str:
    return "door" if isinstance(value, DoorState | DoorRequest) else "lift"


def encode_request(request: DoorRequest | LiftRequest, time: float) -> Any:
    if isinstance(request, DoorRequest):
        message = interface("rmf_door_msgs/msg/DoorRequest")(
            door_name=request.door, requester_id=_REQUESTER
        )
        mode = message.requested_mode
        mode.value = mode.MODE_OPEN if request.open else mode.MODE_CLOSED
    else:
        kind = interface("rmf_lift_msgs/msg/LiftRequest")
        message = kind(
            lift_name=request.lift,
            session_id=request.session,
            request_type=kind.REQUEST_END_SESSION if request.ends else kind.REQUEST_AGV_MODE,
            destination_floor=request.floor,
            door_state=kind.DOOR_CLOSED if request.ends else kind.DOOR_OPEN,
        )
    message.request_time = _stamp(time)
    return message


def decode_request(message: Any) -> DoorRequest | LiftRequest:
    if hasattr(message, "door_name"):
        mode = message.requested_mode
        return DoorRequest(message.door_name, mode.value == mode.MODE_OPEN)
    ends = message.request_type == message.REQUEST_END_SESSION
    return LiftRequest(message.lift_name, message.session_id, message.destination_floor, ends)


def encode_state(state: DoorState | LiftState, time: float, floors: Sequence[str] = ()) -> Any:
    """A simulated device's state. A lift stops at the `floors`, and tells no direction but up."""
    if isinstance(state, DoorState):
        kind = interface("rmf_door_msgs/msg/DoorState")
        message = kind(door_time=_stamp(time), door_name=state.door)
        message.current_mode.value = _DOOR_MODES.index(state.mode)
        return message
    kind = interface("rmf_lift_msgs/msg/LiftState")
    return kind(
        lift_time=_stamp(time),
        lift_name=state.lift,
        available_floors=list(floors),
        current_floor=state.floor,
        door_state=_DOOR_MODES.index(state.door),
        motion_state=kind.MOTION_UP if state.is_moving else kind.MOTION_STOPPED,
        available_modes=[kind.MODE_HUMAN, kind.MODE_AGV],
        current_mode=_LIFT_MODES.index(state.mode),
        session_id=state.session,
    )


def decode_state(message: Any) -> DoorState | LiftState:
    """As for Open-RMF, a lift that does not know its motion is judged by its floor and doors."""
    if hasattr(message, "door_name"):
        return DoorState(message.door_name, _door_mode(message.current_mode.value))
    is_known = message.current_mode < len(_LIFT_MODES)
    return LiftState(
        message.lift_name,
        message.current_floor,
        _door_mode(message.door_state),
        message.motion_state in (message.MOTION_UP, message.MOTION_DOWN),
        # Open-RMF reserves further numbers for modes in which a lift cannot be commanded.
        _LIFT_MODES[message.current_mode] if is_known else LiftMode.OFFLINE,
        message.session_id,
    )


def _door_mode(number: int) -> DoorMode:
    return _DOOR_MODES[number] if number < len(_DOOR_MODES) else DoorMode.UNKNOWN


def _stamp(seconds: float) -> Any:
    return Time(nanoseconds=round(seconds * 1e9)).to_msg()

"""Turns the protocol's values into messages and back, field by field, from their annotations."""

import typing
from collections.abc import Callable, Mapping
from enum import Enum
from types import UnionType
from typing import Any, NamedTuple, TypeVar

from gavel.errors import GavelError
from gavel.mission.model import ParameterValue, Pose

FORMAT_VERSION = 1
"""Of the messages as a whole. `FleetStatus` and `Mission` carry it."""

_Value = TypeVar("_Value")

_TYPE_NAMES = {
    "Action": "TaskAction",
    "AssignedSchedule": "Schedule",
    "MissionMessage": "Mission",
    "Header": "LedgerHeader",
    "Waypoints": "RouteGraph",
    "FloorMessage": "FloorPlan",
    "Parts": "PriceParts",
}
_FIELD_NAMES = {"requires": "required_capabilities"}
_VERSIONED = ("MissionMessage", "FleetStatus")
_INT32_ARRAYS = ("slots", "starts", "ends")
_NO_DEADLINE = -1.0
_DEADLINES = ("latest_start", "latest_finish", "due", "until", "max_gap")
_REPEATABLE = (None, True, False)

# The Python type of a parameter, its field of rcl_interfaces/ParameterValue, and its type code
# alone and in a list. bool comes first, because a bool is an int too.
_PARAMETER_TYPES: tuple[tuple[type, str, int, int], ...] = (
    (bool, "bool", 1, 6),
    (int, "integer", 2, 7),
    (float, "double", 3, 8),
    (str, "string", 4, 9),
)
_ELEMENT_TYPES: dict[type, str] = {bool: "bool", int: "int64", float: "float64"}


class WireError(GavelError):
    """A message or a value that has no counterpart on the other side."""


class _Codec(NamedTuple):
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


def type_name(kind: type) -> str:
    """The message type of a protocol class, such as "gavel_msgs/msg/Bid"."""
    return f"gavel_msgs/msg/{_TYPE_NAMES.get(kind.__name__, kind.__name__)}"


class Wire:
    """The mapping, for one library's message classes.

    `message_class` finds a class by a name such as "gavel_msgs/msg/Bid". It is called with every
    field as a keyword. `array` makes an array field from numbers and a numpy type name: rclpy
    takes the default lists, and rosbags needs `numpy.array`.
    """

    def __init__(
        self,
        message_class: Callable[[str], Callable[..., Any]],
        array: Callable[[Any, str], Any] = lambda values, _: list(values),
    ) -> None:
        self.message_class = message_class
        self.array = array
        self._codecs: dict[type, _Codec] = {Pose: _Codec(self._encode_pose, _decode_pose)}

    def encode(self, value: object) -> Any:
        return _attempt(self._codec(type(value)).encode, value, type(value))

    def decode(self, kind: type[_Value], message: Any) -> _Value:
        value: _Value = _attempt(self._codec(kind).decode, message, kind)
        return value

    def encode_request(self, request: object) -> dict[str, Any]:
        """The fields of a service request. Its number is left out, as ROS pairs the answers."""
        return {
            name: _attempt(codec.encode, getattr(request, name), type(request))
            for name, codec in self._fields(type(request))
            if name != "request"
        }

    def decode_request(self, kind: type[_Value], number: int, message: Any) -> _Value:
        fields = {
            name: _attempt(codec.decode, getattr(message, name), kind)
            for name, codec in self._fields(kind)
            if name != "request"
        }
        return kind(**{"request": number}, **fields)

    def _codec(self, kind: type) -> _Codec:
        if kind not in self._codecs:
            self._codecs[kind] = self._record_codec(kind)
        return self._codecs[kind]

    def _fields(self, kind: type) -> list[tuple[str, _Codec]]:
        hints = typing.get_type_hints(kind)
        return [(name, self._field_codec(name, hint)) for name, hint in hints.items()]

    def _record_codec(self, kind: type) -> _Codec:
        fields = [
            (name, _FIELD_NAMES.get(name, name), *codec) for name, codec in self._fields(kind)
        ]
        message_class = self.message_class(type_name(kind))
        version = {"version": FORMAT_VERSION} if kind.__name__ in _VERSIONED else {}

        def encode(value: Any) -> Any:
            values = {field: to(getattr(value, name)) for name, field, to, _ in fields}
            return message_class(**version, **values)

        def decode(message: Any) -> Any:
            if version and message.version > FORMAT_VERSION:
                raise ValueError(
                    f"it has format {message.version}, and this Gavel reads up to "
                    f"{FORMAT_VERSION}. Upgrade Gavel"
                )
            # An earlier release's record lacks the newer fields, which have defaults.
            held = ((name, getattr(message, field, None), back) for name, field, _, back in fields)
            return kind(**{name: back(value) for name, value, back in held if value is not None})

        return _Codec(encode, decode)

    def _field_codec(self, name: str, hint: Any) -> _Codec:
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if name in _DEADLINES:
            return _Codec(_encode_deadline, _decode_deadline)
        if origin is tuple:
            return self._sequence_codec(name, arguments[0])
        if origin is Mapping:
            return _Codec(self._encode_parameters, _decode_parameters)
        if origin in (UnionType, typing.Union):
            return self._optional_codec(arguments[0])
        if hint is int:
            return _Codec(_int64, int)
        if hint is str:
            return _Codec(_utf8, str)
        if hint in (bool, float):
            return _Codec(hint, hint)
        if issubclass(hint, Enum):
            return _Codec(lambda member: hint(member).value, hint)
        return self._codec(hint)

    def _sequence_codec(self, name: str, element: type) -> _Codec:
        encode, decode = self._field_codec("", element)
        numbers = "int32" if name in _INT32_ARRAYS else _ELEMENT_TYPES.get(element)

        def encode_all(values: Any) -> Any:
            encoded = list(map(encode, values))
            return self.array(encoded, numbers) if numbers else encoded

        return _Codec(encode_all, lambda values: tuple(map(decode, values)))

    def _optional_codec(self, present: type) -> _Codec:
        if present is str:
            return _Codec(lambda text: text or "", lambda text: text or None)
        if present is bool:
            return _Codec(_REPEATABLE.index, _decode_repeatable)
        if present is float:
            return _Codec(
                lambda value: self.array([] if value is None else [float(value)], "float64"),
                lambda values: float(values[0]) if len(values) else None,
            )
        encode, decode = self._codec(present)
        return _Codec(
            lambda value: [] if value is None else [encode(value)],
            lambda messages: decode(messages[0]) if len(messages) else None,
        )

    def _encode_pose(self, pose: Pose) -> Any:
        x, y, yaw = pose
        message_class = self.message_class(type_name(Pose))
        return message_class(x=float(x), y=float(y), yaw=float(yaw or 0), has_yaw=yaw is not None)

    def _encode_parameters(self, parameters: Mapping[str, ParameterValue]) -> list[Any]:
        parameter = self.message_class("rcl_interfaces/msg/Parameter")
        return [
            parameter(name=name, value=self._encode_parameter(value))
            for name, value in parameters.items()
        ]

    def _encode_parameter(self, value: ParameterValue) -> Any:
        fields: dict[str, Any] = {"byte_array_value": self.array([], "uint8")}
        is_list = isinstance(value, tuple)
        values = value if isinstance(value, tuple) else (value,)
        for kind, name, code, list_code in _PARAMETER_TYPES:
            chosen = "type" not in fields and (
                all(isinstance(each, kind) for each in values) if values else kind is str
            )
            own = [_int64(each) if kind is int else kind(each) for each in values] if chosen else []
            listed = own if is_list else []
            fields[f"{name}_value"] = own[0] if own and not is_list else kind()
            fields[f"{name}_array_value"] = (
                listed if kind is str else self.array(listed, _ELEMENT_TYPES[kind])
            )
            if chosen:
                fields["type"] = list_code if is_list else code
        if "type" not in fields:
            raise ValueError(f"the parameter {value!r} is no bool, number, text or list of one")
        return self.message_class("rcl_interfaces/msg/ParameterValue")(**fields)


def _attempt(convert: Callable[[Any], Any], value: Any, kind: type) -> Any:
    try:
        return convert(value)
    # rclpy's message classes check their fields with assertions.
    except (AssertionError, AttributeError, OverflowError, TypeError, ValueError) as error:
        raise WireError(f"cannot convert a {kind.__name__} message: {error}.") from error


def _encode_deadline(time: float) -> float:
    """One that passed a second ago is still a deadline."""
    return float(time) - 1e-9 * (time == _NO_DEADLINE)


def _decode_deadline(time: float) -> float:
    return float("inf" if time == _NO_DEADLINE else time)


def _int64(value: Any) -> int:
    if not -(2**63) <= value < 2**63:
        raise OverflowError(f"{value} does not fit in 64 bits")
    return int(value)


def _utf8(text: str) -> str:
    """Raises for the stray bytes that a command line or a file name can hold."""
    return text if text.isascii() else text.encode().decode()


def _decode_pose(message: Any) -> Pose:
    return Pose(float(message.x), float(message.y), float(message.yaw) if message.has_yaw else None)


def _decode_repeatable(code: int) -> bool | None:
    if code >= len(_REPEATABLE):
        raise ValueError(f"repeatable is {code}, which is none of its constants")
    return _REPEATABLE[code]


def _decode_parameters(parameters: Any) -> dict[str, ParameterValue]:
    return {parameter.name: _decode_parameter(parameter) for parameter in parameters}


def _decode_parameter(parameter: Any) -> ParameterValue:
    for kind, name, code, list_code in _PARAMETER_TYPES:
        if parameter.value.type == code:
            value: ParameterValue = kind(getattr(parameter.value, f"{name}_value"))
            return value
        if parameter.value.type == list_code:
            return tuple(map(kind, getattr(parameter.value, f"{name}_array_value")))
    raise ValueError(f"the parameter {parameter.name!r} is unset or holds bytes")

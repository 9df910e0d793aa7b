"""Records as JSON, with the fields of their messages in gavel_msgs."""

import json
from types import SimpleNamespace
from typing import Any, TypeVar

from gavel.protocol.wire import Wire

_WIRE = Wire(lambda _: dict)
_Record = TypeVar("_Record")


def fields(record: object) -> dict[str, Any]:
    encoded: dict[str, Any] = _WIRE.encode(record)
    return encoded


def encode(record: object) -> str:
    return json.dumps(fields(record))


def decode(kind: type[_Record], body: str | bytes) -> _Record:
    return _WIRE.decode(kind, json.loads(body, object_hook=lambda keys: SimpleNamespace(**keys)))

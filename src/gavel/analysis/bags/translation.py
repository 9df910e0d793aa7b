"""Reads the messages of another release, by the definitions that its bag embeds.

Humble's SQLite bags embed none. So in a .msg file, the fields that a release has added follow a
line "# Since VERSION", and the text above that line is the earlier releases' definition.
"""

import functools
import re
from collections.abc import Mapping
from typing import Any

import yaml

_SINCE = re.compile(r"^# Since ([0-9.]+)$", re.MULTILINE)


class Translator:
    """Gives messages the fields that Gavel's .msg `texts` have now, which it adds to `store`.

    A field that the other release lacks gets its default, and one that only it has is dropped.
    """

    def __init__(self, store: Any, texts: Mapping[str, str]) -> None:
        from rosbags.typesys import get_types_from_msg

        types: dict[str, Any] = {}
        for type_name, text in texts.items():
            types |= get_types_from_msg(text, type_name)
        store.register(types)
        self._store, self._texts = store, texts
        self._fields = {type_name: fields for type_name, (_, fields) in types.items()}
        self._others: dict[tuple[str, str], Any] = {}

    def other_store(self, type_name: str, definition: str) -> Any:
        """The types in `definition`, or None if ours are as good."""
        key = type_name, definition
        if key not in self._others:
            is_gavels = definition and type_name in self._fields
            self._others[key] = self._parse(type_name, definition) if is_gavels else None
        return self._others[key]

    @functools.cached_property
    def released_stores(self) -> list[Any]:
        """The types of each earlier release, the latest first."""
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        versions = {_version(v) for text in self._texts.values() for v in _SINCE.findall(text)}
        stores = []
        for version in sorted(versions, reverse=True):
            types: dict[str, Any] = {}
            for type_name, text in self._texts.items():
                later = (mark for mark in _SINCE.finditer(text) if _version(mark[1]) >= version)
                end = next((mark.start() for mark in later), None)
                types |= get_types_from_msg(text[:end], type_name)
            stores.append(get_typestore(Stores.ROS2_HUMBLE))
            stores[-1].register(types)
        return stores

    def translate(self, message: Any, type_name: str) -> Any:
        from rosbags.interfaces import Nodetype

        if type_name not in self._fields:
            return message
        values = {}
        for name, (kind, detail) in self._fields[type_name]:
            value = getattr(message, name, None)
            if kind == Nodetype.NAME:
                value = self.translate(value, detail)
            elif kind == Nodetype.BASE:
                if value is None:
                    value = self._default(type_name, name, "" if detail[0] == "string" else 0)
            elif value is None:
                value = self._default(type_name, name, [])
            elif detail[0][0] == Nodetype.NAME:
                value = [self.translate(each, detail[0][1]) for each in value]
            values[name] = value
        return self._store.types[type_name](**values)

    def _default(self, type_name: str, field: str, blank: object) -> object:
        stated = re.search(rf"^[^#\s]+ +{field} +([^#\s].*)", self._texts[type_name], re.MULTILINE)
        return yaml.safe_load(stated[1]) if stated else blank

    def _parse(self, type_name: str, definition: str) -> Any:
        from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

        try:
            types = get_types_from_msg(definition, type_name)
            if all(self._fields.get(name, fields) == fields for name, (_, fields) in types.items()):
                return None
            store = get_typestore(Stores.EMPTY)
            store.register(types)
        except TypesysError:
            return None
        return store


def _version(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split(".")))

"""Reads an action's parameters from a table's cell. Their values are never taken for YAML."""

import re

from gavel.errors import InputError
from gavel.mission.files.documents import Node, parse_document
from gavel.mission.files.values import Ambiguous
from gavel.mission.wording import quote

_QUOTED = r""""[^"]*"|'[^']*'|“[^”“]*[”“]"""
_LIST = r"\[[^\[\]]*\]"
_KEYS = {"=": r"[\w.-]{1,200}", ":": rf"(?:{_QUOTED}|[^\W\d][\w .-]{{0,200}}?)"}
_NUMBER = re.compile(r"-?\d{1,18}(?:[.,]\d{1,20})?", re.ASCII)


def parse_parameters(cell: str, line: int, decimal_mark: str) -> Node:
    """From `bay=3; side=left`, `bay: 3, side: left` with or without braces, or a JSON object."""
    if re.match(r'\{\s*"', cell) and not (document := parse_document(cell, "json")).problems:
        return _on_line(document.root, line)
    text = (cell[1:-1] if cell[0] + cell[-1] == "{}" else cell).strip(" ;,\n")
    sign, position = "=" if re.match(rf"{_KEYS['=']} *=", text) else ":", 0
    key = rf"\s{{0,40}}({_KEYS[sign]}) {{0,40}}{sign}"
    pair = re.compile(rf"(?s){key} *({_QUOTED}|{_LIST}|.*?)(?: {{0,40}}[;,\n](?={key})|$)")
    parameters: dict[str, Node] = {}
    while position < len(text):
        found = pair.match(text, position)
        if not found or not found[2].strip() or (name := found[1].strip("\"'")) in parameters:
            advice = 'Write each once, with its value: "bay=3; side=left".'
            raise InputError(f"{quote(cell)} cannot be read. {advice}")
        parameters[name], position = _value(found[2].strip(), line, decimal_mark), found.end()
    return Node(parameters, line)


def _value(text: str, line: int, decimal_mark: str) -> Node:
    """Text as typed, unless it is true, false, a list, or a number that prints as it was typed."""
    if re.fullmatch(_QUOTED, text):
        return Node(text[1:-1], line, quoted=True)
    if re.fullmatch(_LIST, text):
        parts = re.findall(
            rf"{_QUOTED}|[^\s;][^;]*" if ";" in text else rf"{_QUOTED}|[^\s,][^,]*", text[1:-1]
        )
        return Node([_value(part.strip(), line, decimal_mark) for part in parts], line)
    if re.search(r"\s[\w.]{1,200}=", text):
        cure = 'Put a ";" between parameters, or quotes around text.'
        raise Ambiguous("parameters", text, "one value", "several parameters", cure)
    number = text.replace(",", ".")
    is_exact = _NUMBER.fullmatch(text) and number == str(
        float(number) if "." in number else int(number)
    )
    if is_exact or text.lower() in ("true", "false"):
        return Node(number if decimal_mark == "," else text, line)
    return Node(text, line, quoted=True)


def _on_line(node: Node, line: int) -> Node:
    value = node.value
    if isinstance(value, dict):
        value = {key: _on_line(entry, line) for key, entry in value.items()}
    elif isinstance(value, list):
        value = [_on_line(entry, line) for entry in value]
    return Node(value, line, node.quoted)

"""The two XML documents of DDS Security: the fleet's governance, and one machine's permissions."""

from datetime import datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gavel_ros.security.rights import GAVELS_OWN, Rights

_HIGHEST_DOMAIN = 230
_TOPIC_SWITCHES = (
    *("discovery_protection", "liveliness_protection"),
    *("read_access_control", "write_access_control"),
)


def governance(*, open_nav2: bool) -> bytes:
    """Which topics need keys: all, or with `open_nav2` only Gavel's own."""
    root = Element("dds")
    rule = _domain_rule(SubElement(root, "domain_access_rules"), "domain_rule")
    _fill(
        rule,
        allow_unauthenticated_participants=open_nav2,
        enable_join_access_control=True,
        discovery_protection_kind="ENCRYPT",
        liveliness_protection_kind="ENCRYPT",
        rtps_protection_kind="NONE" if open_nav2 else "SIGN",
    )
    topics = SubElement(rule, "topic_access_rules")
    # The first rule that matches counts.
    closed = {**dict.fromkeys(GAVELS_OWN if open_nav2 else (), True), "*": not open_nav2}
    for pattern, is_closed in closed.items():
        protection = "ENCRYPT" if is_closed else "NONE"
        _fill(
            SubElement(topics, "topic_rule"),
            topic_expression=pattern,
            **{f"enable_{switch}": is_closed for switch in _TOPIC_SWITCHES},
            metadata_protection_kind=protection,
            data_protection_kind=protection,
        )
    return _text(root)


def permissions(enclave: str, rights: Rights, valid: tuple[datetime, datetime]) -> bytes:
    """What the holder of the `enclave`'s certificate may do, on any ROS domain."""
    root = Element("dds")
    grant = SubElement(SubElement(root, "permissions"), "grant", name=enclave)
    _fill(grant, subject_name=f"CN={enclave}")
    begin, end = (moment.strftime("%Y-%m-%dT%H:%M:%S") for moment in valid)
    _fill(SubElement(grant, "validity"), not_before=begin, not_after=end)
    rule = _domain_rule(grant, "allow_rule")
    for action, patterns in (("publish", rights.publish), ("subscribe", rights.subscribe)):
        topics = SubElement(SubElement(rule, action), "topics")
        for pattern in sorted(patterns):
            _fill(topics, topic=pattern)
    _fill(grant, default="DENY")
    return _text(root)


def _domain_rule(parent: Element, tag: str) -> Element:
    rule = SubElement(parent, tag)
    _fill(SubElement(SubElement(rule, "domains"), "id_range"), min="0", max=str(_HIGHEST_DOMAIN))
    return rule


def _fill(parent: Element, **children: str | bool) -> None:
    for tag, value in children.items():
        SubElement(parent, tag).text = value if isinstance(value, str) else str(value).lower()


def _text(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"

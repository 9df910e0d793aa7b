"""A dock for each of a mission's chargers, for a Nav2 that finds them by the map alone."""

from typing import Any

from gavel.mission import Pose
from gavel.travel.site import Site


def berths(site: Site, radius: float) -> dict[str, Pose]:
    """Where a robot stands on each charger's dock. One without room is left out."""
    found = {name: site.berth(name, radius) for name in site.chargers}
    return {name: berth for name, berth in found.items() if berth is not None}


def docking_server_parameters(site: Site, radius: float) -> dict[str, Any]:
    """Each dock has a type of its own, by which Nav2 stages at its charger's place."""
    docks = berths(site, radius)
    kinds = {name: f"dock_type_{number}" for number, name in enumerate(docks)}
    values: dict[str, Any] = {"docks": list(docks), "dock_plugins": list(kinds.values())}
    for name, berth in docks.items():
        pose = [float(berth.x), float(berth.y), float(berth.yaw or 0)]
        values[name] = {"type": kinds[name], "frame": "map", "pose": pose}
        values[kinds[name]] = {
            "plugin": "opennav_docking::SimpleChargingDock",
            "staging_x_offset": -berth.distance_to(site.chargers[name]),
            "use_external_detection_pose": False,
            "use_battery_status": False,
        }
    return values if docks else {}

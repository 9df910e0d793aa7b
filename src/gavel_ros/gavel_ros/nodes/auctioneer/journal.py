"""Opens the journal of an auctioneer or a standby, as its parameters say."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from gavel.journal import files
from gavel.journal.errors import Mismatch
from gavel.journal.journal import Journal
from gavel.journal.setting import Setting
from gavel.mission.faults import AUCTIONEER
from gavel_ros import parameters
from gavel_ros.nodes.role_node import RoleNode

_JOURNAL = (
    "The SQLite journal, made if it is missing and resumed if not. Empty: one under ROS_HOME, "
    "or on simulated time a temporary one."
)
_ACCEPT_CHANGES = (
    "Resume a journal although the mission has changed under open tasks, or its -wal is missing."
)


def open_journal(
    node: RoleNode, name: str, mission_file: Path, setting: Setting, stack: ExitStack
) -> Journal:
    """The `stack` closes it. A standby whose journal does not fit begins a new one."""
    named = parameters.declare(node, "journal", "", _JOURNAL)
    accept_changes = parameters.declare(node, "accept_changes", False, _ACCEPT_CHANGES)
    is_temporary, is_base = node.is_on_sim_time and not named, name == AUCTIONEER
    if is_temporary:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gavel-")), "journal")
    else:
        # Nobody should have to clear every robot's journal after editing the mission's tasks.
        owner = "" if is_base else f"{name} {setting.fingerprint}"
        path = Path(named).expanduser() if named else files.default_path(mission_file, owner)
        node.get_logger().info(f"The journal is {path}.")

    def opened() -> Journal:
        days, durable = node.settings.history_days, not is_temporary
        return Journal(path, setting, accept_changes=accept_changes, days=days, durable=durable)

    try:
        journal = opened()
    except Mismatch as mismatch:
        if is_base:
            raise mismatch.with_cures(
                "Put back what it had, and start again.",
                "Or resume it as it is now, with accept_changes:=true.",
                "Or start anew: move the journal away, with its -wal, or name another.",
            ) from None
        kept = files.set_aside(path)
        causes = " ".join(mismatch.causes)
        node.get_logger().warning(f"The journal does not fit, and is now {kept}. {causes}")
        journal = opened()
    for change in journal.changes:
        node.get_logger().warning(change)
    if is_base and not node.is_on_sim_time:
        files.note_latest(path)
    return stack.enter_context(closing(journal))

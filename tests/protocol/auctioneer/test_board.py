"""mypy keeps the other modules from changing `FleetState`'s tables. This holds the rest."""

import ast
from pathlib import Path

from gavel.protocol.auctioneer import board

OWNER = Path(board.__file__)


def changes_a_task(node):
    if not isinstance(node, ast.Attribute):
        return False
    is_assigned = isinstance(node.ctx, ast.Store) and node.attr in ("order", "running", "permit")
    return is_assigned or node.attr in ("put_task", "forget")


def test_only_the_board_changes_a_record_a_queue_or_a_permit():
    changers = {
        path
        for path in OWNER.parent.rglob("*.py")
        if any(map(changes_a_task, ast.walk(ast.parse(path.read_text()))))
    }
    assert changers == {OWNER}

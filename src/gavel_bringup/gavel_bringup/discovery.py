"""Whom a launch's processes discover. These steps come before any process."""

from gavel_bringup.host import Host
from gavel_bringup.steps import Say, SetVariable, Step
from gavel_ros.domain import REPLACED_VARIABLES, claimed_domain
from gavel_ros.security.guard import refuse_open_network
from gavel_ros.transport import export_line, loopback_variables, mend_discovery


def discovery(
    host: Host, *, open_network: bool, localhost_only: bool = False, sees_all: bool = True
) -> list[Step]:
    """`localhost_only` keeps a simulation from commanding a real robot of the same name."""
    notes: list[str] = []
    if localhost_only:
        removed = [name for name in REPLACED_VARIABLES if name in host.environment]
        variables = host.held.enter_context(claimed_domain(host.environment))
        notes.append(f"Discovery stays on this machine. In other shells: {export_line(variables)}")
    else:
        if not open_network:
            refuse_open_network(host.environment, "open_network:=true")
        removed = []
        variables = mend_discovery(host.environment, sees_all=sees_all, warn=notes.append)
    kept = {name: value for name, value in host.environment.items() if name not in removed}
    variables = variables | loopback_variables(kept | variables)
    return [
        *(SetVariable(name, None) for name in removed),
        *(SetVariable(name, value) for name, value in variables.items()),
        *map(Say, notes),
    ]

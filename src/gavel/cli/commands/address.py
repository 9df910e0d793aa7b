"""`gavel address`: let another browser into a console or an editor that is running."""

import click

from gavel.errors import GavelError


@click.command()
@click.option("--watch", is_flag=True, help="For a page that only watches.")
@click.option("--confirm", is_flag=True, help="For a phone that only confirms tasks.")
def address(watch: bool, confirm: bool) -> None:
    """Print a new address for each console and editor that you run on this machine.

    It lets one browser in, within 15 minutes. That browser then stays in, through restarts too.
    """
    from gavel.console.web.access import Right
    from gavel.console.web.addresses import running_servers

    if watch and confirm:
        raise click.UsageError("Give --watch or --confirm, not both.")
    right = Right.WATCH if watch else Right.CONFIRM if confirm else Right.COMMAND
    servers = [each for each in running_servers() if each.name == "Console" or not confirm]
    if not servers:
        raise GavelError(
            "no console or editor of yours is running here. Start `gavel console`, or run this "
            "as the user who did."
        )
    for server in servers:
        click.echo(f"{server.name}: {server.address.with_code(right)}")

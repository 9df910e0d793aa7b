"""`gavel compare`: methods, rules, settings and fleets, set against each other."""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from gavel.analysis.calibration import calibrated
from gavel.analysis.columns import printable
from gavel.analysis.comparison import comparing
from gavel.analysis.comparison.variants import MOST_RUNS
from gavel.cli.arguments import fleet_options
from gavel.cli.arguments.files import locate, locate_faults, shown_warnings
from gavel.errors import GavelError, InputError
from gavel.mission import load
from gavel.mission.files.values import parse_share, parse_time
from gavel.mission.wording import quote, suggest
from gavel.planning.options import METHODS, OBJECTIVES
from gavel.protocol.parameter_files import SETTINGS
from gavel.protocol.settings import RECOVERIES, Settings


def _values(texts: Sequence[str], kind: Any) -> Iterator[Any]:
    """From words like `0.1,0.5`, and for whole numbers `2-8` too."""
    for text in (part.strip() for each in texts for part in each.split(",")):
        if kind is int and (ends := re.fullmatch(r"(\d{1,18}) *(?:-|\.\.) *(\d{1,18})", text)):
            if not (numbers := range(int(ends[1]), int(ends[2]) + 1)):
                raise click.BadParameter(f"{text} runs backwards.")
            yield from numbers[: MOST_RUNS + 1]
        else:
            yield click.types.convert_type(kind).convert(text, None, None)


def _files(texts: Sequence[str]) -> Iterator[str]:
    """Commas part several files, or rules in files, unless they are in a path that exists."""
    for text in texts:
        is_one = os.path.exists(text) or os.path.exists(text.rpartition(":")[0])
        yield from [text] if is_one else _values([text], str)


def _varied(flag: str, kind: Any, metavar: str, help: str) -> Any:
    def parse(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[Any]:
        return list(_values(texts, kind))

    return click.option(flag, multiple=True, callback=parse, metavar=metavar, help=help)


def _target(flag: str, parse: Callable[[str], float], metavar: str, help: str) -> Any:
    return click.option(flag, type=parse, metavar=metavar, help=help)


def _settings(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Any:
    settings: dict[str, list[Any]] = {}
    for name, equals, text in (text.partition("=") for text in texts):
        if not equals:
            raise click.BadParameter(f"{quote(name)} is not NAME=VALUE, as in margin=0,15.")
        if (name := name.strip()) not in SETTINGS:
            raise click.BadParameter(f"{quote(name)} is no setting. {suggest(name, SETTINGS)}")
        settings.setdefault(name, []).extend(_values([text], type(getattr(Settings, name))))
    return settings


@click.command()
@click.argument("missions", nargs=-1, required=True, metavar="MISSION...")
@_varied("--method", click.Choice(METHODS), "NAME", f"{', '.join(METHODS)}.  [default: trade]")
@click.option(
    "--bid-rule", multiple=True, metavar="FILE.py:NAME", help="A rule, or built-in for Gavel's own."
)
@_varied("--alpha", float, "A", "As in `gavel plan`, and so are the next five.")
@_varied("--beta", float, "B", "")
@_varied("--objective", click.Choice(OBJECTIVES), "NAME", "")
@_varied("--time-limit", float, "SECONDS", "Runs with one do not repeat exactly.")
@_varied("--iterations", int, "N", "[default: by the mission's size]")
@_varied("--batch-size", int, "N", "")
@_varied("--seed", int, "0-9", "The seeds with which each variant is repeated.  [default: 0]")
@_varied("--robots", int, "2-8", "Take the mission's first robots, or add copies of them.")
@click.option(
    "--simulate/--plan",
    default=None,
    help="[default: simulate with faults, settings or a target, and else plan]",
)
@click.option("--faults", multiple=True, metavar="FILE", help="A faults file, or none.")
@_varied("--recovery", click.Choice(RECOVERIES), "RULE", fleet_options.RECOVERY_HELP)
@click.option(
    "--set",
    "settings",
    multiple=True,
    callback=_settings,
    metavar="NAME=VALUE",
    help="A setting of config/gavel.yaml, such as margin=0,15,30.",
)
@fleet_options.config_option
@click.option("--calibration", metavar="FILE", help="The robots' real speeds and spreads.")
@click.option("--traffic/--no-traffic", default=None, help="[default: as each mission says]")
@_target("--wait", parse_time, "TIME", "Find the fewest --robots that keep this mean wait.")
@_target("--wait-p95", parse_time, "TIME", "Likewise for the wait that 95% of tasks keep.")
@_target("--on-time", parse_share, "SHARE", "Likewise for this share on time, such as 95%.")
@fleet_options.jobs_option
@fleet_options.cluster_option
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write runs.csv, the summary and the figures here, and resume from here.",
)
@click.option("--fresh", is_flag=True, help="Repeat the runs that --out has finished too.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def compare(
    missions: Sequence[str],
    bid_rule: Sequence[str],
    faults: Sequence[str],
    settings: dict[str, Any],
    calibration: str | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Plan or simulate missions in several ways, with intervals and paired tests.

    Give a flag more than once, or its values with commas, to vary it. Every combination is run on
    every MISSION with every seed.
    """
    choices["bid_rule"] = [None if rule == "built-in" else rule for rule in _files(bid_rule)]
    choices["faults"] = [
        None if each == "none" else str(locate_faults(each)) for each in _files(faults)
    ]
    given = {name: value for name, value in choices.items() if value not in (None, [])}
    if twice := given.keys() & settings.keys():
        raise InputError(f"{twice.pop()} is given both by its flag and by --set.")
    try:
        with shown_warnings():
            loaded = {name: load(locate(name)) for name in missions}
            if calibration:
                loaded = {name: calibrated(each, calibration) for name, each in loaded.items()}
            comparison = comparing.compare(loaded, **given, **settings)
    except KeyboardInterrupt:
        again = "without --fresh" if choices["fresh"] else "again"
        advice = f" To go on, run the command {again}." if choices["out"] else ""
        raise GavelError(f"Interrupted.{advice}") from None
    click.echo(json.dumps(comparison.to_json(), indent=2) if as_json else comparison.text)
    if choices["out"]:
        click.echo(f"Tables and figures: {printable(os.path.abspath(choices['out']))}", err=as_json)

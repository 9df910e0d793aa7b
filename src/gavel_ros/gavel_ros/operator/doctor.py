"""`gavel doctor`: why a robot does not take part."""

import json

import click

from gavel.cli.arguments.files import read_mission
from gavel.errors import GavelError
from gavel.protocol.wire import MAP, TOPICS, MissionMessage
from gavel.travel.occupancy import OccupancyMap
from gavel_ros.observer import Observer, observing
from gavel_ros.operator.doctor_findings import CheckResult, RobotSymptoms, Symptoms, diagnose
from gavel_ros.operator.doctor_survey import Survey
from gavel_ros.operator.terminal import printable

FINDINGS_VERSION = 1


@click.command()
@click.argument("mission", required=False)
@click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True, max=86400),
    default=10.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for what is missing.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.pass_context
def doctor(context: click.Context, mission: str | None, timeout: float, as_json: bool) -> None:
    """Check every robot: discovery, Nav2, localisation, clock, use_sim_time and map.

    The robots and the map are MISSION's, or without it the running auctioneer's. Run it on the
    base station, since clocks are compared with this machine's. If a check fails, its remedy is
    shown and the exit status is 1.
    """
    symptoms = None if mission is None else _expected_by_file(mission)
    with observing("doctor") as observer:
        symptoms = symptoms or _expected_by_auctioneer(observer, timeout)
        Survey(observer, symptoms).run(timeout)
    findings = diagnose(symptoms)
    failures = sum(bool(finding.remedy) for finding in findings)
    if as_json:
        rows = [{**f._asdict(), "ok": not f.remedy, "remedy": f.remedy or None} for f in findings]
        report = {"version": FINDINGS_VERSION, "ok": not failures, "findings": rows}
        click.echo(json.dumps(report, indent=2))
    else:
        _print(findings)
        click.echo(f"\n{failures} of {len(findings)} checks failed." if failures else "\nAll well.")
    context.exit(1 if failures else 0)


def _expected_by_file(argument: str) -> Symptoms:
    mission, site = read_mission(argument)
    robots = {robot.id: RobotSymptoms() for robot in mission.robots}
    return Symptoms(robots, [plan.map for plan in site.drawn], site.building)


def _expected_by_auctioneer(observer: Observer, timeout: float) -> Symptoms:
    heard = {}
    observer.listeners.append(lambda seen: heard.update({type(seen.value): seen.value}))
    observer.watch(TOPICS[MissionMessage])
    observer.watch(MAP)
    if not observer.wait_for(
        lambda: (
            MissionMessage in heard and (OccupancyMap in heard or not heard[MissionMessage].has_map)
        ),
        timeout,
    ):
        raise GavelError(
            observer.unreadable
            or f"no auctioneer has told of a mission in {timeout:g} s. To check the robots without "
            "one, name the mission: gavel doctor MISSION"
        )
    mission = heard[MissionMessage]
    robots = {robot.id: RobotSymptoms() for robot in mission.robots}
    maps = [floor.to_plan().map for floor in mission.floor_plans] or [heard.get(OccupancyMap)]
    return Symptoms(robots, maps, mission.building)


def _print(findings: list[CheckResult]) -> None:
    width = max(len(finding.subject) for finding in findings)
    for subject, check, detail, remedy in findings:
        verdict = click.style("FAIL", fg="red") if remedy else click.style("ok  ", fg="green")
        click.echo(f"{verdict}  {printable(f'{subject:{width}}  {check:12}  {detail}')}")
        if remedy:
            click.echo(f"      {printable(remedy)}")

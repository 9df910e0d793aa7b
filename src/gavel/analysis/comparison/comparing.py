"""`gavel.compare`: carries out a comparison's runs, and sums them up."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gavel.analysis.comparison.charts import TITLES, charts
from gavel.analysis.comparison.fleet_size import FLEET_SIZE_COLUMNS, Target, fleet_sizes
from gavel.analysis.comparison.folder import Folder
from gavel.analysis.comparison.preparing import Preparation
from gavel.analysis.comparison.runs import (
    FIGURES,
    OF_A_PLAN,
    OF_A_SIMULATION,
    Figures,
    Measure,
    Run,
)
from gavel.analysis.comparison.statistics import PAIR_COLUMNS, Results
from gavel.analysis.comparison.text import summary_text
from gavel.analysis.comparison.variants import Design
from gavel.analysis.progress import Tracker, in_tenths, progress_bars, untracked
from gavel.analysis.tables import Table, as_csv, rows_of, table_of
from gavel.analysis.workers import Workers
from gavel.errors import InputError
from gavel.mission import Mission, load
from gavel.mission.wording import quote
from gavel.protocol.parameter_files import SETTINGS
from gavel.simulation.config import Config
from gavel.simulation.given_mission import checked_mission

Source = Mission | str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Comparison:
    """Tables for `pandas.DataFrame`, as in the files of their names. `str` gives the summary."""

    runs: Table
    summary: Table
    pairs: Table
    robots_needed: Table
    text: str

    def __repr__(self) -> str:
        return self.text

    def to_json(self) -> dict[str, Any]:
        """The document that `gavel compare --json` prints."""
        names = "runs", "summary", "pairs", "robots_needed"
        return {"version": 1} | {name: list(rows_of(getattr(self, name))) for name in names}


def compare(
    missions: Source | Iterable[Source] | Mapping[str, Source],
    *,
    out: str | os.PathLike[str] | None = None,
    simulate: bool | None = None,
    config: Config | None = None,
    wait: float | None = None,
    wait_p95: float | None = None,
    on_time: float | None = None,
    measure: Measure | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    fresh: bool = False,
    progress: bool = True,
    **factors: Any,
) -> Comparison:
    """Plan or simulate each mission in every combination of the `factors`, and sum up the runs.

    A factor is an option of `plan`, a setting, `robots` or `faults`, with a value or a list:
    `method=["pia", "auction"], seed=range(10)`. The runs are simulations if `simulate` says so, or
    by default if faults, settings or a target are given. A target is a `wait`, `wait_p95` or share
    `on_time`, for which the fewest `robots` are sought. With `out`, the tables and figures go to
    that folder, and the runs that it has finished are not repeated.
    """
    named, target = _named(missions), Target(wait, wait_p95, on_time)
    design = Design(factors, len(named))
    if target.bounds and "robots" not in design.levels:
        raise InputError("a target needs numbers of robots to try, such as --robots 1-10.")
    needs_fleet = [name for name in design.levels if name in (*SETTINGS, "faults")]
    needs_fleet += ["config"] * (config is not None)
    if simulate is False and needs_fleet:
        raise InputError(f"{needs_fleet[0]} is for simulations, and not for plans.")
    simulates = bool(needs_fleet or target.bounds) if simulate is None else simulate
    folder = None if out is None else Folder(Path(out))
    preparation = Preparation(
        design, simulates=simulates, seeks_size=bool(target.bounds), config=config, measure=measure
    )
    runs = [run for name, mission in named.items() for run in preparation.runs_of(name, mission)]

    with Workers(jobs, cluster) as workers, progress_bars(in_tenths) as bars:
        finished = folder.resume(fresh=fresh) if folder else {}

        def keep(key: str, figures: Figures) -> None:
            finished[key] = figures
            if folder:
                folder.add(key, figures)

        finished |= {key: run for _, _, key, run in runs if not isinstance(run, Run)}
        to_run = [(key, run) for _, _, key, run in runs if isinstance(run, Run)]
        missing = {key: run for key, run in to_run if key not in finished}
        _carry_out(missing, len(to_run), workers, keep, bars if progress else untracked)

    rows = [run.labels | finished[run.key] for run in runs]
    results = Results((run.variant, row) for run, row in zip(runs, rows, strict=True))
    figures = list(dict.fromkeys(name for run in runs for name in finished[run.key]))
    figures = [name for name in figures if name != "rule_fault"]
    comparison = _sum_up(design, results, rows, figures, target)
    if folder:
        tables = {"runs": comparison.runs, "summary": comparison.summary, "pairs": comparison.pairs}
        tables |= {"robots-needed": comparison.robots_needed} if target.bounds else {}
        files: dict[str, str | bytes] = {f"{name}.csv": as_csv(t) for name, t in tables.items()}
        files |= {f"{name}.pdf": pdf for name, pdf in charts(design, results, target.bounds)}
        folder.write(files | {"summary.txt": comparison.text})
    return comparison


def _named(missions: Source | Iterable[Source] | Mapping[str, Source]) -> dict[str, Mission]:
    """A file is named by its path, and a mission that has no name by its place in the list."""
    if isinstance(missions, str) or not isinstance(missions, Iterable):
        missions = [missions]
    if isinstance(missions, Mapping):
        sources = [(str(name), source) for name, source in missions.items()]
    else:
        sources = [
            (f"mission {number}" if isinstance(source, Mission) else str(source), source)
            for number, source in enumerate(missions, 1)
        ]
    if not sources:
        raise InputError("there is no mission to compare on.")
    return {name: _checked(source) for name, source in sources}


def _checked(source: Source) -> Mission:
    if not isinstance(source, Mission | str | os.PathLike):
        raise InputError(f"{quote(source)} is neither a Mission nor the path of one.")
    return checked_mission(source if isinstance(source, Mission) else load(os.fspath(source)))[0]


def _carry_out(
    runs: Mapping[str, Run],
    total: int,
    workers: Workers,
    keep: Callable[[str, Figures], None],
    track: Tracker,
) -> None:
    """On this machine, a run with a time limit has all the cores to itself, as in `gavel plan`."""
    earlier = total - len(runs)
    advance = track(f"Runs, after {earlier:,} from before" if earlier else "Runs", len(runs))
    for is_timed in (False, True):
        some = [key for key, run in runs.items() if run.is_timed == is_timed]
        for number, figures in workers.run(
            (runs[key] for key in some), 1 if is_timed else len(some)
        ):
            keep(some[number], figures)
            advance(1)


def _sum_up(
    design: Design, results: Results, rows: list[Figures], figures: list[str], target: Target
) -> Comparison:
    own = [name for name in figures if name not in (*FIGURES, *OF_A_PLAN, *OF_A_SIMULATION)]
    numbers = [name for name in figures if name not in ("proven", "includes_waits")]
    summary = results.summary(list(design.levels), numbers)
    pairs = results.pairs([*TITLES, *own])
    sizes = fleet_sizes(design, results, target) if target.bounds else []
    labels = dict.fromkeys(name for row in rows for name in row if name not in figures)
    return Comparison(
        table_of([*labels, *figures], rows),
        table_of(summary[0], summary),
        table_of(PAIR_COLUMNS, pairs),
        table_of(FLEET_SIZE_COLUMNS, sizes),
        summary_text(results, summary, pairs, sizes, target),
    )

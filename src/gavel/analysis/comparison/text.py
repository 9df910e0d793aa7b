"""A comparison's summary in words and plain tables."""

import math
from collections.abc import Iterable, Iterator, Sequence

from gavel.analysis.columns import aligned, printable
from gavel.analysis.comparison.charts import TITLES
from gavel.analysis.comparison.fleet_size import Target
from gavel.analysis.comparison.statistics import FLATTERED, SHARES, Results, Row

_MOST_PAIRS = 12


def summary_text(
    results: Results,
    summary: Sequence[Row],
    pairs: Sequence[Row],
    sizes: Sequence[Row],
    target: Target,
) -> str:
    has_late = any(row["on_time"] != row["completion"] for row in summary)
    figures = [figure for figure in TITLES if has_late or figure != "on_time"]
    lines = [*_means(results, summary, figures), *_tests(pairs, figures)]
    if sizes:
        lines += ["", f"Robots needed for {target}:"]
        lines += [f"  {row['variant']}: {row['answer']}" for row in sizes]
    return "".join(f"{printable(line)}\n" for line in lines)


def _means(results: Results, summary: Sequence[Row], figures: Sequence[str]) -> Iterator[str]:
    simulates = "recovery" in summary[0]
    what = _count(results.missions * results.seeds, "simulation" if simulates else "plan")
    over = "missions" if results.missions > 1 else "seeds"
    intervals = f" Means with 95% intervals over the {over}." * (summary[0]["runs"] > 1)
    cases = f"{_count(results.missions, 'mission')}, {_count(results.seeds, 'seed')}"
    yield from (f"{what} for each variant: {cases}.{intervals}", "")
    table = [["Variant", *["Recovery"] * simulates, *(TITLES[figure] for figure in figures)]]
    for row in summary:
        cells = (
            _interval(figure, row[figure], row[f"{figure}_low"], row[f"{figure}_high"])
            + ("*" if row["fewer_tasks"] and figure in FLATTERED else " ")
            for figure in figures
        )
        table.append([row["variant"], *[row.get("recovery", "")] * simulates, *cells])
    yield from aligned(table, names=1 + simulates)
    yield from (f"* {row['variant']} {row['note']}." for row in summary if row["note"])


def _tests(pairs: Sequence[Row], figures: Sequence[str]) -> Iterator[str]:
    by_pair: dict[tuple[str, str], list[Row]] = {}
    for row in (row for row in pairs if row["figure"] in figures):
        by_pair.setdefault((row["variant"], row["against"]), []).append(row)
    if len(by_pair) > _MOST_PAIRS:
        yield from ("", f"The paired tests of {len(by_pair)} pairs of variants are in pairs.csv.")
        return
    for (variant, against), rows in by_pair.items():
        yield ""
        yield from aligned(
            [
                [
                    f"{variant} minus {against}",
                    "Difference",
                    "p (Holm)",
                    "Lower",
                    "Equal",
                    "Higher",
                ],
                *_differences(rows),
            ],
            names=1,
        )
        for note in dict.fromkeys(row["note"] for row in rows if row["note"]):
            yield f"* {note[0].upper()}{note[1:]}."


def _differences(rows: Iterable[Row]) -> Iterator[list[str]]:
    for row in rows:
        figure, p = row["figure"], row["p_holm"]
        difference = _interval(figure, row["difference"], row["low"], row["high"], sign="+")
        yield [
            f"  {TITLES[figure]}",
            difference + ("*" if row["left_out"] else " "),
            "" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}",
            *(str(row[count]) for count in ("lower", "equal", "higher")),
        ]


def _interval(
    figure: str, mean: float | None, low: float | None, high: float | None, sign: str = ""
) -> str:
    if mean is None:
        return "none"
    scale = 100 if figure in SHARES else 1

    def show(value: float) -> str:
        return f"{value * scale:{sign}.1f}"

    if low is None or high is None or math.isclose(low, high, abs_tol=1e-9):
        return show(mean)
    return f"{show(mean)} ({show(low)} to {show(high)})"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"

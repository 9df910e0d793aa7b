"""A comparison's figures as PDF, of a size for a paper's column."""

import io
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from gavel.analysis.comparison.statistics import FLATTERED, SHARES, Results
from gavel.analysis.comparison.variants import Design, Variant

TITLES = {
    "completion": "Tasks done (%)",
    "on_time": "Tasks on time (%)",
    "makespan": "Makespan (s)",
    "distance": "Distance (m)",
    "wait_mean": "Mean wait (s)",
}

_WIDTH, _RIGHT, _BELOW, _ABOVE = 2.75, 0.15, 0.42, 0.35  # Inches: the axes, and their margins.
_MARKERS = "os^Dv<>P"
_STYLE = {
    "font.size": 8,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def charts(
    design: Design, results: Results, bounds: Mapping[str, float]
) -> Iterator[tuple[str, bytes]]:
    """Each figure's name and PDF. The share on time has one only if some task was late."""
    import matplotlib

    rows = [row for own in results.rows.values() for row in own.values()]
    has_fewer, factor = any(map(results.did_fewer, rows)), _numeric_factor(design)
    for figure in TITLES:
        if figure == "on_time" and figure not in bounds and not any(row["late"] for row in rows):
            continue
        with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
            page, axes = _page(design, is_by_number=factor is not None)
            if factor:
                _lines(axes, design, results, figure, factor)
                if figure in bounds:
                    axes.axhline(bounds[figure] * _scale(figure), color="0.3", linestyle=":")
            else:
                _dots(axes, results, figure)
            note = "Means with 95% intervals"
            if has_fewer and figure in FLATTERED:
                note += ".\nHollow: flattered by doing fewer tasks than another."
            axes.set_title(note, loc="left", fontsize=7, color="0.3")
            file, metadata = io.BytesIO(), {"Creator": "Gavel", "CreationDate": None}
            page.savefig(file, format="pdf", metadata=metadata)
        yield figure, file.getvalue()


def _page(design: Design, *, is_by_number: bool) -> tuple[Any, Any]:
    """A figure and its axes. matplotlib's own layouts would draw and embed everything twice."""
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    names, font = [variant.name for variant in design.variants], FontProperties()
    sizes = (text_to_path.get_text_width_height_descent(name, font, False) for name in names)
    left = 0.75 if is_by_number else 0.2 + max(size[0] for size in sizes) / 72
    height = 2.0 if is_by_number else 0.15 + 0.25 * len(names)
    across, down = left + _WIDTH + _RIGHT, _BELOW + height + _ABOVE
    page = Figure((across, down))
    return page, page.add_axes((left / across, _BELOW / down, _WIDTH / across, height / down))


def _numeric_factor(design: Design) -> str | None:
    """A varied number that every variant has, for the x axis. Robots come first."""
    for factor in sorted(design.varied, key=lambda factor: factor != "robots"):
        labels = [variant.label(factor) for variant in design.variants]
        if all(isinstance(label, Real) and not isinstance(label, bool) for label in labels):
            return factor
    return None


def _dots(axes: Any, results: Results, figure: str) -> None:
    """A row for each variant: its runs, and below them their mean."""
    for line, (variant, own) in enumerate(results.rows.items()):
        rows = [row for row in own.values() if row[figure] is not None]
        for is_hollow in (False, True):
            values = [
                row[figure] * _scale(figure)
                for row in rows
                if is_hollow == (figure in FLATTERED and results.did_fewer(row))
            ]
            look = {"color": "0.55", "markersize": 2.5, "markeredgewidth": 0.5}
            fill = "none" if is_hollow else "full"
            axes.plot(values, [line - 0.22] * len(values), "o", fillstyle=fill, **look)
        mean, low, high = _estimate(results, variant, figure)
        axes.plot([low, high], [line] * 2, color="C0")
        axes.plot(
            mean, line, "o", color="C0", markerfacecolor=_face(results, variant, figure, "C0")
        )
    axes.set_yticks(range(len(results.rows)), [_plain(variant.name) for variant in results.rows])
    axes.set(xlabel=TITLES[figure], ylim=(len(results.rows) - 0.5, -0.6))


def _lines(axes: Any, design: Design, results: Results, figure: str, factor: str) -> None:
    families: dict[str, list[Variant]] = defaultdict(list)
    for variant in sorted(results.rows, key=lambda variant: variant.label(factor)):
        families[design.name_without(variant, factor)].append(variant)
    for number, (name, variants) in enumerate(families.items()):
        colour, marker = f"C{number}", _MARKERS[number % len(_MARKERS)]
        xs = [variant.label(factor) for variant in variants]
        means, lows, highs = zip(*(_estimate(results, v, figure) for v in variants), strict=True)
        axes.fill_between(xs, lows, highs, color=colour, alpha=0.15, linewidth=0)
        axes.plot(xs, means, color=colour, marker=marker, markersize=4, label=_plain(name))
        for x, mean, variant in zip(xs, means, variants, strict=True):
            face = _face(results, variant, figure, colour)
            axes.plot(x, mean, color=colour, marker=marker, markersize=4, markerfacecolor=face)
    axes.locator_params(axis="x", integer=factor == "robots")
    axes.set(xlabel=factor.replace("_", " ").capitalize(), ylabel=TITLES[figure])
    axes.legend(frameon=False)


def _estimate(results: Results, variant: Variant, figure: str) -> list[float]:
    values = results.estimate(variant, figure)[:3]
    return [math.nan if value is None else value * _scale(figure) for value in values]


def _face(results: Results, variant: Variant, figure: str, colour: str) -> str:
    return "white" if figure in FLATTERED and results.fewer(variant) else colour


def _scale(figure: str) -> int:
    return 100 if figure in SHARES else 1


def _plain(text: str) -> str:
    """matplotlib reads what stands between two dollar signs as TeX."""
    return text.replace("$", r"\$")

"""The README's figures, from Solomon's public instances and from seeds.

For some only: `python -m benchmarks.headline --data DIR FIGURE...`.
"""

from collections.abc import Callable
from pathlib import Path

import click

from benchmarks import faults, speed, trading
from benchmarks._common import Skipped, print_table


def _makespan(data: Path | None) -> tuple[str, str]:
    with trading.peers() as peers:
        pia, ortools = (_shorter(share) for share in trading.dependencies(data, peers))
    return (
        "Makespan with dependencies, after 2 s",
        f"{pia} than the thesis's pIA, and {ortools} than OR-Tools' after 10 s",
    )


def _shorter(share: float) -> str:
    return f"{abs(1 - share):.0%} {'shorter' if share <= 1 else 'longer'}"


def _solomon(data: Path | None) -> tuple[str, str]:
    with trading.peers() as peers:
        classes = trading.solomon(data, peers)
    gaps = [gap for _, gap in classes if gap is not None]
    placed = sum(extra >= 0 for extra, _ in classes)
    text = f"At least as many tasks as PyVRP in {placed} of {len(classes)} classes"
    if gaps:
        text += f", and {min(gaps):+.1%} to {max(gaps):+.1%} distance where both place all"
    return "Solomon's instances, after 2 s", text


def _speed(data: Path | None) -> tuple[str, str]:
    text = f"{max(speed.auction_seconds(1000)):.2f} s offline"
    try:
        from benchmarks import dds
    except Skipped as why:
        print(f"Skipped DDS: {why}\n")
    else:
        times = dds.allocations(data)
        text += f"; 200 tasks among 20 robots over DDS take {min(times):.0f} to {max(times):.0f} s"
    return "Auction of 1,000 tasks among 100 robots", text


def _faults(data: Path | None) -> tuple[str, str]:
    shares = faults.compare()
    return (
        "Tasks on time with a dead robot, a blocked one, a dead auctioneer and a fifth of all "
        "messages lost",
        f"{shares['full']:.1%} in simulation, against {shares['none']:.1%} without recovery",
    )


FIGURES: dict[str, Callable[[Path | None], tuple[str, str]]] = {
    "makespan": _makespan,
    "solomon": _solomon,
    "speed": _speed,
    "faults": _faults,
}


def run(data: Path | None, names: tuple[str, ...] = ()) -> None:
    rows = []
    for name in names or FIGURES:
        try:
            rows.append(FIGURES[name](data))
        except Skipped as why:
            print(f"Skipped {name}: {why}\n")
    print_table("For the README:", ("What", "Result"), rows)


@click.command()
@click.argument("figures", nargs=-1, type=click.Choice(list(FIGURES)))
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(figures: tuple[str, ...], data: Path | None) -> None:
    """Measure the named figures of the README, or all of them."""
    run(data, figures)


if __name__ == "__main__":
    main()

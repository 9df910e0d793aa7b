"""Table 5.1: sIA and pIA against greedy, on public instances with random precedence graphs."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks._common import files, print_table
from benchmarks._instances import compared, mean_of, of_class, with_random_graphs
from gavel.mission import Mission

GRAPHS = 4
BETAS = (0.1, 0.3, 0.5, 0.7, 0.9)
# The thesis's makespans for greedy, sIA, and pIA at 0.5; sparse graphs, then dense.
THESIS = {
    ("Solomon", "R"): ((377, 295, 302), (812, 646, 652)),
    ("Solomon", "C"): ((440, 350, 346), (947, 743, 740)),
    ("Solomon", "RC"): ((455, 347, 357), (1002, 770, 792)),
    ("G-H", "R"): ((868, 761, 776), (1777, 1408, 1473)),
    ("G-H", "C"): ((763, 790, 686), (1499, 1306, 1238)),
    ("G-H", "RC"): ((828, 788, 726), (1628, 1355, 1316)),
}


def run(data: Path | None) -> None:
    paths = {
        "Solomon": files(data, "data/solomon/*.txt"),
        "G-H": files(data, "data/homberger/*.vrp"),
    }
    rows = []
    for (source, name), dense in itertools.product(THESIS, (False, True)):
        missions = list(_missions(of_class(paths[source], name), dense))
        if not missions:
            continue
        runs = compared(missions, method=["greedy", "sia", "pia"], beta=BETAS)
        runs += compared(missions, method="auction")
        variants = dict.fromkeys(run["variant"] for run in runs)
        makespans = [round(mean_of(runs, "makespan", variant=name)) for name in variants]
        published = THESIS[source, name][dense]
        ratios = f"{makespans[4] / makespans[0]:.2f} ({published[2] / published[0]:.2f})"
        label = f"{source} {name}, {'dense' if dense else 'sparse'}"
        rows.append((label, *makespans, " / ".join(map(str, published)), ratios))
    header = ["greedy", "sia", *(f"pia {beta}" for beta in BETAS), "auction"]
    header += ["Thesis: greedy / sIA / pIA 0.5", "pIA over greedy (thesis)"]
    print_table("Mean makespan, with pIA at five values of beta.", ("Instances", *header), rows)


def _missions(paths: Sequence[Path], dense: bool) -> Iterator[Mission]:
    for number, path in enumerate(paths):
        yield from with_random_graphs(path, dense, range(number * GRAPHS, (number + 1) * GRAPHS))

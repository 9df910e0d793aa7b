"""Table 4.1: TeSSI against CBBA and greedy on Solomon's instances, with 10 robots."""

from pathlib import Path
from typing import Any

from benchmarks._common import files, print_table
from benchmarks._instances import compared, mean_of, of_class
from gavel.mission import load

METHODS = ("tessi", "tessi-duo", "cbba", "greedy")
THESIS = {
    "R1": ("82.3 / 202 / 915", "82.3 / 204 / 838", "52.3 / 182 / 1052", "42.3 / 182 / 902"),
    "C1": ("92.9 / 1116 / 1265", "96.2 / 1110 / 1003", "57.9 / 1039 / 1352", "56.2 / 1042 / 1234"),
    "RC1": ("100 / 207 / 948", "100 / 204 / 844", "47.3 / 182 / 1027", "25.1 / 165 / 751"),
    "R2": ("100 / 774 / 2219", "100 / 776 / 1339", "75.9 / 772 / 2172", "100 / 774 / 2562"),
    "C2": ("100 / 3089 / 1954", "100 / 3094 / 1082", "82.6 / 3089 / 1821", "100 / 3089 / 2290"),
    "RC2": ("100 / 759 / 2860", "100 / 761 / 1494", "80.8 / 753 / 2522", "100 / 757 / 2982"),
}


def run(data: Path | None) -> None:
    paths = files(data, "data/solomon/*.txt")
    rows = []
    for name, published in THESIS.items():
        if missions := [load(path, robots=10) for path in of_class(paths, name)]:
            runs = compared(missions, method=METHODS)
            rows += [(name, "Gavel", *(_means(runs, method) for method in METHODS))]
            rows += [("", "thesis", *published)]
    print_table("Class means of tasks / makespan / distance.", ("Class", "", *METHODS), rows)


def _means(runs: list[dict[str, Any]], method: str) -> str:
    means = (mean_of(runs, figure, method=method) for figure in ("done", "makespan", "distance"))
    return "{:.1f} / {:.0f} / {:.0f}".format(*means)

import random

import pytest
from scipy import stats

from gavel.analysis.comparison.statistics import Results
from gavel.analysis.comparison.variants import Design

A, B, C = Design({"method": ["pia", "sia", "tessi"]}, 1).variants


def results(makespans, done=None):
    """Both have, for each variant, a list of missions, each with a value for each seed."""
    return Results(
        (
            variant,
            {
                "mission": m,
                "seed": s,
                "makespan": value,
                "done": done[variant][m][s] if done else 9,
            },
        )
        for variant, missions in makespans.items()
        for m, seeds in enumerate(missions)
        for s, value in enumerate(seeds)
    )


def test_intervals_and_tests_are_scipys_over_the_missions_means():
    dice = random.Random(0)
    draws = {
        variant: [[dice.gauss(100 + 9 * m + shift, 3) for _ in range(4)] for m in range(7)]
        for variant, shift in ((A, 0), (B, 2), (C, 9))
    }
    means = {variant: [sum(seeds) / 4 for seeds in own] for variant, own in draws.items()}
    found = results(draws)
    interval = stats.t.interval(0.95, 6, sum(means[A]) / 7, stats.sem(means[A]))
    assert found.estimate(A, "makespan")[1:3] == pytest.approx(interval)
    tests = found.pairs(["makespan"])
    ps = [stats.ttest_rel(means[a], means[b]).pvalue for a, b in ((B, A), (C, A), (C, B))]
    assert [test["p"] for test in tests] == pytest.approx(ps)
    assert ps[1] < ps[2] < ps[0]
    assert [test["p_holm"] for test in tests] == pytest.approx([ps[0], 3 * ps[1], 2 * ps[2]])


def test_a_run_that_drops_a_task_does_not_win_by_its_makespan():
    makespans = {A: [[100], [110], [120]], B: [[101], [113], [20]]}
    found = results(makespans, done={A: [[9], [9], [9]], B: [[9], [9], [8]]})
    [test] = found.pairs(["makespan"])
    assert (test["difference"], test["higher"], test["lower"], test["left_out"]) == (2, 2, 0, 1)
    assert "different numbers of tasks" in test["note"]
    fair, flattered = found.summary([], ["makespan"])
    assert (fair["note"], flattered["fewer_tasks"]) == (None, 1)
    assert "flatters its makespan" in flattered["note"]


def test_seeds_that_change_nothing_prove_nothing():
    [test] = results({A: [[100] * 50], B: [[101] * 50]}).pairs(["makespan"])
    assert (test["difference"], test["p"], test["p_holm"]) == (1, None, None)

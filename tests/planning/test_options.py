import numpy as np
import pytest

import gavel
from gavel.cli import main
from gavel.planning.generate import precedence_mission
from tests.support.commands import runner

MISSION = precedence_mission(20, 2)


@pytest.mark.parametrize("method", ["trade", "greedy"])
def test_whole_numbers_of_any_type_give_the_same_plan(method):
    expected = gavel.plan(MISSION, method=method, iterations=100, seed=3)
    assert gavel.plan(MISSION, method=method, iterations=1e2, seed=np.int64(3)) == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [("beta", None), ("seed", None), ("seed", 1.5), ("time_limit", "2"), ("batch_size", 2.5)],
)
def test_an_option_of_the_wrong_kind_is_named(name, value):
    with pytest.raises(gavel.InputError, match=f"^{name} must be a"):
        gavel.plan(MISSION, method="tessi", **{name: value})


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--iterations 10 --time-limit 5", "--time-limit has no effect beside --iterations."),
        ("--method sia --beta 0.9", "--method sia makes no use of --beta."),
        ("--method cbba --alpha 0.5", "--method cbba makes no use of --alpha."),
        ("--method pia --alpha 0.5 --beta 0.9", None),
    ],
)
def test_a_flag_without_effect_gets_a_warning(tmp_path, flags, warning):
    path = tmp_path / "mission.yaml"
    path.write_text("robots: [{id: r, at: [0, 0]}]\ntasks: [{id: a, at: [1, 0]}]\n")
    result = runner().invoke(main, ["plan", str(path), *flags.split()])
    assert (result.exit_code, result.stderr) == (0, f"warning: {warning}\n" if warning else "")

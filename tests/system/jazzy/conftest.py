import os

import pytest
import yaml

from gavel.protocol.parameter_files import read_parameters
from gavel_bringup.host import Host


@pytest.fixture(scope="session", autouse=True)
def _jazzy(_only_when_asked, needs):
    needs("jazzy")


@pytest.fixture(params=["dwb", "mppi"])
def controller(request, tmp_path, needs):
    """Launch arguments for Gavel's DWB, or for Nav2's own MPPI with a quarter of its samples."""
    if request.param == "dwb":
        return {}
    needs(None, "nav2_mppi_controller")
    defaults = Host(os.environ, tmp_path).share("nav2_bringup") / "params" / "nav2_params.yaml"
    mppi = read_parameters(defaults)["controller_server"]["ros__parameters"]["FollowPath"]
    mppi.update(vx_max=0.26, vx_min=-0.26, wz_max=1.0, visualize=False)
    mppi.update(model_dt=0.1, time_steps=28, batch_size=1000)
    file = tmp_path / "mppi.yaml"
    file.write_text(
        yaml.safe_dump({"controller_server": {"ros__parameters": {"FollowPath": mppi}}})
    )
    return {"nav2_config": file}

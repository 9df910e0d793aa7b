"""One real TurtleBot: its drivers, its Nav2, and its bidder and executor."""

from gavel_bringup import arguments
from gavel_bringup.arguments import Argument
from gavel_bringup.launching import describe
from gavel_bringup.real_robot import MODELS, real_robot


def generate_launch_description():
    return describe(
        real_robot,
        arguments.MISSION,
        Argument("robot", None, "This robot's id in the mission, and its namespace."),
        Argument("model", None, f"One of {', '.join(MODELS)}."),
        Argument("port", "", "The base's serial port. Empty: the model's usual one."),
        Argument(
            "at_start",
            "true",
            "The robot stands at its `at` in the mission. Otherwise AMCL waits for initialpose.",
            arguments.flag,
        ),
        Argument(
            "depth_image",
            "camera/depth/image_raw",
            "turtlebot2: the depth image's topic. A RealSense's is camera/depth/image_rect_raw.",
        ),
        Argument("depth_info", "camera/depth/camera_info", "turtlebot2: its calibration's topic."),
        Argument(
            "camera_position",
            "-0.09,0,0.3",
            "turtlebot2: x,y,z of the camera, in metres from the floor under the robot's centre.",
            arguments.position,
        ),
        arguments.CONFIG,
        arguments.CALIBRATION,
        arguments.CONFIDENCE,
        arguments.TRAFFIC,
        arguments.FAILOVER,
        arguments.OPEN_NETWORK,
        arguments.NAV2_CONFIG,
        arguments.NAV2_LOG_LEVEL,
        arguments.OBJECTIVE,
    )

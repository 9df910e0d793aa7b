import pytest


@pytest.fixture(scope="session", autouse=True)
def _gazebo_classic(_only_when_asked_and_able, needs):
    needs("humble", "gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo", "ros2bag")

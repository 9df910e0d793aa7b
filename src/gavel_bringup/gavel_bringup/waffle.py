"""Nav2's simulated TurtleBot3 Waffle, changed to work in a fleet."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from gavel.errors import GavelError

# The lidar's rays run above every shape of Nav2's model, so no Waffle sees another. This band has
# the body's outline, at the rays' height. A robot's own rays begin beyond its corners.
_BAND_SIZE = "0.265 0.265 0.06"
_NEAREST_RANGE = 0.2
_NO_FRICTION = "<friction><ode><mu>0</mu><mu2>0</mu2></ode></friction>"
# Hertz, by a word in the plugin's or sensor's name. The first two feed tf, which many nodes read.
_RATES = {"diff_drive": 20, "joint_state": 2, "imu": 20}
# In gz-sim 8.10 it heeds no rate, and speaks at every physics step. Nav2 does not need it.
_JOINT_STATES = "plugin[@name='gz::sim::systems::JointStatePublisher']"


def write_fleet_model(original: Path, file: Path) -> None:
    """Both are SDF for Gazebo Classic, or both are xacro for Harmonic."""
    ElementTree.register_namespace("xacro", "http://www.ros.org/wiki/xacro")
    try:
        tree = ElementTree.parse(original)
    except (OSError, ElementTree.ParseError) as error:
        raise GavelError(f"Nav2's robot model {original} cannot be read: {error}") from None
    for link in tree.iterfind(".//link"):
        for sensor in link.findall("sensor"):
            if sensor.get("type") == "depth":  # Nav2 has no use for it, and it is slow to render.
                link.remove(sensor)
            elif sensor.find("ray") is not None:
                _show_to_other_lidars(link, sensor)
    for part in (*tree.iterfind(".//plugin"), *tree.iterfind(".//sensor")):
        for word, rate in _RATES.items():
            if word in part.get("filename", part.get("type", "")).replace("-", "_"):
                _set(part, "update_rate", rate)
                _set(part, "odom_publish_frequency", rate)  # Harmonic's drive calls it so.
    for model in tree.iterfind(f".//{_JOINT_STATES}/.."):
        for plugin in model.findall(_JOINT_STATES):
            model.remove(plugin)
    for model in tree.iterfind(".//sensor[@type='ray']/../.."):  # Classic's.
        _make_casters_slide(model)
    tree.write(file)


def _make_casters_slide(model: Element) -> None:
    """As balls of a gram on joints, they make the robot rock and creep at a long physics step."""
    for joint in model.findall("joint[@type='ball']"):
        body, caster = (
            model.findall(f"link[@name='{joint.findtext(end)}']")[0] for end in ("parent", "child")
        )
        for shape in caster.findall("collision"):
            shape.set("name", caster.attrib["name"])
            shape.extend(caster.findall("pose"))
            for surface in shape.findall("surface"):
                surface.append(ElementTree.fromstring(_NO_FRICTION))
            body.append(shape)
        model.remove(joint)
        model.remove(caster)


def _show_to_other_lidars(link: Element, lidar: Element) -> None:
    """Classic's lidar sees collisions, and Harmonic's sees visuals."""
    band = SubElement(link, "collision" if lidar.get("type") == "ray" else "visual", name="band")
    SubElement(band, "pose").text = lidar.findtext("pose")
    SubElement(SubElement(SubElement(band, "geometry"), "box"), "size").text = _BAND_SIZE
    _set(lidar, "ray/range/min", _NEAREST_RANGE)
    _set(lidar, "visualize", "false")


def _set(parent: Element, path: str, value: object) -> None:
    for element in parent.iterfind(path):
        element.text = str(value)

"""The world file that Gazebo runs: the user's world or map, our systems and our vehicle."""

import copy
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from scipy.spatial.transform import Rotation

from stitcher_ros.formats.sdf import SUFFIXES
from stitcher_ros.formats.sdf.document import read_document, version_of
from stitcher_ros.formats.sdf.resources import find_resource, search_folders
from stitcher_ros.formats.sdf.scene import Solid, read_solids, world_of
from stitcher_ros.sim.gazebo.airframe import NAME
from stitcher_ros.sim.gazebo.surface import surface_mesh, write_tiles
from stitcher_ros.values.state import Array
from stitcher_ros.world.generated import load_points
from stitcher_ros.world.shipped import SHIPPED

PHYSICS_STEP = 0.004  # Seconds.

# A paused Gazebo goes on turning its loop at this many times real time. With no limit it takes a whole core.
_MOST_REAL_TIME_FACTOR = 3
_SYSTEMS = {"physics": "Physics", "sensors": "Sensors", "scene-broadcaster": "SceneBroadcaster"}
_GREY = "<material><ambient>0.5 0.55 0.6 1</ambient><diffuse>0.5 0.55 0.6 1</diffuse></material>"
_SUN = """<light name="sun" type="directional">
  <diffuse>0.9 0.9 0.9 1</diffuse><direction>0.4 0.2 -0.9</direction><cast_shadows>false</cast_shadows>
</light>"""
_UNSEEN_PANEL = """<gz-gui>
  <property key="state" type="string">floating</property>
  <property key="showTitleBar" type="bool">false</property>
  <property key="width" type="double">5</property><property key="height" type="double">5</property>
</gz-gui>"""
# A view that follows the vehicle. It has no buttons for time, since we step that.
_WINDOW = f"""<gui>
  <plugin filename="MinimalScene" name="3D View">
    <gz-gui>
      <property key="state" type="string">docked</property>
      <property key="showTitleBar" type="bool">false</property>
    </gz-gui>
    <engine>ogre2</engine><scene>scene</scene><camera_pose>-2.5 0 2.5 0 0.3 0</camera_pose>
    <ambient_light>0.5 0.5 0.5</ambient_light><background_color>0.7 0.82 0.95</background_color>
  </plugin>
  <plugin filename="GzSceneManager" name="Scene">{_UNSEEN_PANEL}</plugin>
  <plugin filename="InteractiveViewControl" name="Mouse">{_UNSEEN_PANEL}</plugin>
  <plugin filename="CameraTracking" name="Follow">{_UNSEEN_PANEL}
    <follow_target>{NAME}</follow_target><follow_offset>-2 0 0.7</follow_offset>
    <follow_pgain>0.03</follow_pgain>
  </plugin>
</gui>"""
_ENDLESS = "1000 1000"  # Metres: the size at which a plane is drawn, to stand for its endless collision.


class WorldFile(NamedTuple):
    """A world that is ready to run."""

    path: Path
    name: str
    resource_path: str  # For GZ_SIM_RESOURCE_PATH.


def write_world(
    world: str | os.PathLike[str] | Array, vehicle: str, folder: Path, sensors: bool, shown: bool
) -> WorldFile:
    """Write the world into `folder`, with the <model> `vehicle`. A map that is not SDF gets a mesh."""
    folders = []
    if path := sdf_file(world):
        solids = read_solids(path)  # This also refuses a model that Gazebo would have to download.
        root, scene = _from_sdf(path, solids)
        folders = search_folders(list(dict.fromkeys([path, *(solid.files[-1] for solid in solids)]))[::-1])
    else:
        points = load_points(world) if isinstance(world, str | os.PathLike) else world
        root, scene = _from_points(points, folder)
    scene.set("name", re.sub(r"[^A-Za-z0-9_]", "_", scene.get("name") or "world"))

    # A depth camera renders colours too, and their lights and shadows take most of its time.
    unwanted = ("physics",) if shown else ("physics", "light", "scene")
    for element in list(scene):
        system = element.get("name", "").rpartition("::")[2] if element.tag == "plugin" else ""
        if element.tag in unwanted or system in _SYSTEMS.values():
            scene.remove(element)
    physics = SubElement(scene, "physics", name="in_step", type="ignored")
    SubElement(physics, "max_step_size").text = str(PHYSICS_STEP)
    SubElement(physics, "real_time_factor").text = str(_MOST_REAL_TIME_FACTOR)
    for (library, name), wanted in zip(_SYSTEMS.items(), (True, sensors, shown), strict=True):
        if wanted:
            SubElement(scene, "plugin", filename=f"gz-sim-{library}-system", name=f"gz::sim::systems::{name}")

    if shown and scene.find("gui") is None:
        scene.append(fromstring(_WINDOW))

    # In a file of its own, the vehicle keeps its own version of SDF, whatever the world's is.
    (folder / "vehicle.sdf").write_text(f'<sdf version="1.9">{vehicle}</sdf>', encoding="utf-8")
    SubElement(SubElement(scene, "include"), "uri").text = str(folder / "vehicle.sdf")
    (folder / "world.sdf").write_bytes(tostring(root, encoding="utf-8"))
    return WorldFile(folder / "world.sdf", scene.attrib["name"], os.pathsep.join(map(str, folders)))


def sdf_file(world: object) -> Path | None:
    """The file of a world that is written in SDF, or None for any other map."""
    if not isinstance(world, str | os.PathLike):
        return None
    path = SHIPPED.get(str(world)) or Path(os.path.abspath(os.path.expanduser(world)))
    return path if path.suffix.lower() in SUFFIXES else None


def _from_sdf(path: Path, solids: list[Solid]) -> tuple[Element, Element]:
    root = read_document(path)
    if (scene := world_of(root, path)) is root:
        root, scene.tag = Element("sdf", root.attrib), "world"
        scene.attrib.clear()
        root.append(scene)
    if version_of(root) < (1, 7):  # The reader gave it its newer name.
        for pose in root.iterfind(".//pose[@relative_to]"):
            pose.set("frame", pose.attrib.pop("relative_to"))
    _pin_resources(scene, (path,))
    if unseen := list(_unseen_visuals(solids)):
        _static_link(scene, f"{NAME}_unseen").extend(unseen)
    return root, scene


def _unseen_visuals(solids: list[Solid]) -> Iterator[Element]:
    """Sensors see only visuals. So a static model that has none gets its collisions drawn."""
    for number, solid in enumerate(solids):
        if solid.static and not solid.visible:
            pose = [*solid.pose[:3, 3], *Rotation.from_matrix(solid.pose[:3, :3]).as_euler("xyz")]
            visual = fromstring(
                f'<visual name="{number}"><pose>{" ".join(map(str, pose))}</pose>{_GREY}</visual>'
            )
            visual.append(geometry := copy.deepcopy(solid.geometry))
            _pin_resources(geometry, solid.files)
            for plane in geometry.iterfind("plane"):
                plane[:] = [*plane.iterfind("normal"), fromstring(f"<size>{_ENDLESS}</size>")]
            yield visual


def _pin_resources(element: Element, files: tuple[Path, ...]) -> None:
    """Make each URI absolute, since the file that Gazebo reads lies in another folder."""
    for uri in element.iter("uri"):
        if found := find_resource((uri.text or "").strip(), files):
            uri.text = os.path.abspath(found)


def _from_points(points: Array, folder: Path) -> tuple[Element, Element]:
    root = fromstring(f'<sdf version="1.9"><world name="map">{_SUN}</world></sdf>')
    link = _static_link(root[0], "map")
    for path, origin in write_tiles(surface_mesh(points), folder):
        for tag, look in (("collision", ""), ("visual", _GREY)):
            pose = f"<pose>{' '.join(map(str, origin))} 0 0 0</pose>"
            link.append(part := fromstring(f'<{tag} name="{tag}_{path.stem}">{pose}{look}</{tag}>'))
            SubElement(SubElement(SubElement(part, "geometry"), "mesh"), "uri").text = str(path)
    return root, root[0]


def _static_link(scene: Element, name: str) -> Element:
    model = SubElement(scene, "model", name=name)
    SubElement(model, "static").text = "true"
    return SubElement(model, "link", name="link")

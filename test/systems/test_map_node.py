import numpy as np
from map_samples import CUBE, POINTS, UTM, npy, obj, octomap, save
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from ros_harness import LATCHED, PATIENCE, RosGraph
from sensor_msgs.msg import PointCloud2

from stitcher_ros.ros.clouds import points_from_cloud
from stitcher_ros.world.generated import load_points


def test_a_late_listener_gets_the_map_and_only_a_good_change_replaces_it(tmp_path):
    def set_map(value):
        request = SetParameters.Request(parameters=[Parameter("map", value=value).to_parameter_msg()])
        return ros.call(SetParameters, "/stitcher_map/set_parameters", request).results[0]

    with RosGraph(tmp_path) as ros:
        node = ros.start(
            "map_node", {"map": save(tmp_path, "site.npy", npy(POINTS + UTM)), "frame_id": "utm"}
        )
        ros.wait_for(lambda: "Published" in node.log, "the first map")
        refused = set_map(str(tmp_path / "absent.pcd"))
        assert not refused.successful
        assert "absent.pcd does not exist" in refused.reason

        clouds = ros.listen(PointCloud2, "map_cloud", LATCHED)
        ros.wait_for(lambda: clouds, "the latched cloud")
        assert clouds[0].header.frame_id == "utm"
        assert np.array_equal(points_from_cloud(clouds[0]), POINTS + UTM)

        assert set_map("office").successful
        ros.wait_for(lambda: len(clouds) == 2, "the second cloud")
        assert np.array_equal(points_from_cloud(clouds[1]), load_points("office"))
        assert node.interrupt() == 0


def test_the_spacing_follows_the_planners_clearance_when_launched_by_name(tmp_path):
    config = save(tmp_path, "a.yaml", "stitcher:\n  ros__parameters:\n    map:\n      clearance: 0.1\n")
    voxel = save(tmp_path, "a.bt", octomap({(0, 0, 0, 1): True}, resolution=0.2))
    with RosGraph(tmp_path) as ros:
        ros.start("map_node", {"map": voxel}, ["--params-file", config, "-r", "__node:=stitcher_map"])
        clouds = ros.listen(PointCloud2, "map_cloud", LATCHED)
        assert ros.wait_for(lambda: clouds, "the cloud")[0].width == 4**3


def test_a_mesh_that_is_too_large_is_published_as_far_as_the_planners_bounds(tmp_path):
    config = save(
        tmp_path, "a.yaml", "stitcher:\n  ros__parameters:\n    map.bounds: [[0, 0, 0], [5, 5, 3]]\n"
    )
    ground = save(tmp_path, "a.obj", obj((CUBE[[0, 1, 5, 4]] - (0.5, 0, 0.5)) * 1.5e6, [(0, 1, 2, 3)]))
    with RosGraph(tmp_path) as ros:
        node = ros.start("map_node", {"map": ground, "scale": 0.001, "up": "y"}, ["--params-file", config])
        clouds = ros.listen(PointCloud2, "map_cloud", LATCHED)
        points = points_from_cloud(ros.wait_for(lambda: clouds, "the cloud")[0])
        assert np.allclose(
            [points.min(axis=0), points.max(axis=0)], [(-1.3, -1.3, 0), (6.3, 6.3, 0)], atol=0.15
        )
        assert "restart both nodes" in node.log


def test_a_bad_file_ends_the_node_with_its_cause(tmp_path):
    with RosGraph(tmp_path) as ros:
        node = ros.start("map_node", {"map": save(tmp_path, "cut.npy", npy(POINTS)[:-9])})
        assert node.wait(PATIENCE) == 2
        assert "cut.npy is truncated" in node.log
        assert "Traceback" not in node.log

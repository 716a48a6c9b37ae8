"""Messages laid out as drivers send them, of a room whose walls are known exactly."""

import array

import numpy as np
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField

ROOM = np.array([(-5.0, -6.0, 0.0), (4.0, 7.0, 4.0)])  # Its low and high corners.
SWEEP = 0.1  # Seconds.
_DATATYPES = {"<u4": PointField.UINT32, "<f4": PointField.FLOAT32, "<f8": PointField.FLOAT64}
# The size of a point; its time's name, type and offset; where in the sweep the stamp is; the time's value.
LIDARS = {
    "livox": (26, "timestamp", "<f8", 18, 0.0, lambda stamp, offsets: (stamp + offsets) * 1e9),
    "ouster": (48, "t", "<u4", 20, 0.0, lambda stamp, offsets: offsets * 1e9),
    "velodyne": (22, "time", "<f4", 18, SWEEP, lambda stamp, offsets: offsets),
    "hesai": (26, "timestamp", "<f8", 18, 0.0, lambda stamp, offsets: stamp + offsets),
    "nebula": (32, "time_stamp", "<u4", 28, 0.0, lambda stamp, offsets: offsets * 1e9),
}


def ranges_in_room(origins, directions):
    with np.errstate(divide="ignore"):
        return np.maximum((ROOM[0] - origins) / directions, (ROOM[1] - origins) / directions).min(axis=-1)


def off_the_walls(points):
    """How far each point is from the nearest of the room's six faces."""
    return np.abs(points[:, None] - ROOM).min(axis=(1, 2))


def sweep(pose_at, began, elevation_deg=30, step_deg=1.0):
    """One turn of a lidar whose position and Rotation `pose_at` gives: its points, and their times."""
    shares, up = np.meshgrid(
        np.arange(0, 1, step_deg / 360), np.radians(np.arange(-elevation_deg, elevation_deg + 0.01, step_deg))
    )
    around, up, times = -2 * np.pi * shares.ravel(), up.ravel(), began + SWEEP * shares.ravel()
    rays = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    positions, attitudes = pose_at(times)
    return rays * ranges_in_room(positions, attitudes.apply(rays))[:, None], times


def lidar_cloud(driver, points, times, frame="lidar"):
    step, name, kind, offset, stamped_at, value = LIDARS[driver]
    stamp = times.min() + stamped_at
    layout = {"names": ["xyz", "time"], "formats": [("<f4", 3), kind], "offsets": [0, offset]}
    records = np.zeros(len(points), np.dtype(layout | {"itemsize": step}))
    records["xyz"], records["time"] = points, value(stamp, times - stamp)
    fields = [*((axis, 4 * index, "<f4") for index, axis in enumerate("xyz")), (name, offset, kind)]
    cloud = PointCloud2(height=1, width=len(points), point_step=step, row_step=records.nbytes)
    cloud.fields = [PointField(name=n, offset=o, datatype=_DATATYPES[k], count=1) for n, o, k in fields]
    cloud.header.stamp, cloud.header.frame_id = Time(seconds=stamp).to_msg(), frame
    cloud.data = array.array("B", records.tobytes())
    return cloud


def camera_info(width=160, height=120, focal=96.0):
    """80° by 64°, as a RealSense at 4 by 3, with its axis a little off the middle."""
    cx, cy = 0.52 * width, 0.47 * height
    return CameraInfo(width=width, height=height, k=[focal, 0.0, cx, 0.0, focal, cy, 0.0, 0.0, 1.0])


def depths(info, position, attitude):
    """The depth (height, width) in m, for a camera whose Rotation has x ahead and z up."""
    column, row = np.meshgrid(np.arange(info.width), np.arange(info.height))
    left, up = (info.k[2] - column.ravel()) / info.k[0], (info.k[5] - row.ravel()) / info.k[4]
    rays = attitude.apply(np.column_stack([np.ones_like(left), left, up]))
    return ranges_in_room(np.asarray(position), rays).reshape(column.shape)


def depth_image(metres, encoding="16UC1", order="<", padding=0, frame="camera_depth_optical_frame"):
    pixels = (metres * 1000).round().astype(f"{order}u2") if "16" in encoding else metres.astype(f"{order}f4")
    rows = np.pad(pixels.view(np.uint8), ((0, 0), (0, padding)))
    image = Image(height=len(rows), width=pixels.shape[1], encoding=encoding, step=rows.shape[1])
    image.is_bigendian, image.header.frame_id = int(order == ">"), frame
    image.data = array.array("B", rows.tobytes())
    return image

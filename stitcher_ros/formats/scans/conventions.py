"""What the node and `stitcher check` both assume of a driver's frames, poses and message types."""

MAX_POSE_GAP = 0.25  # Seconds between two poses. Over more, a straight line says too little of the attitude.
FIXED_FRAMES = ("map", "odom", "world", "camera_init")  # REP 105's, simulators' and FAST-LIO's.
OUSTER_FRAME = "os_lidar"  # It is turned 180° from the housing.
# What to do about a sensor that sends one of these in place of a cloud or a depth image.
TYPE_CURES = {
    "LaserScan": "A flat scan shows no volume to fly in. Use a 3D sensor's cloud.",
    "CustomMsg": "Set the Livox driver's xfer_format to 0, or use FAST-LIO's /cloud_registered_body.",
    "CompressedImage": "Use the image that is not compressed.",
}

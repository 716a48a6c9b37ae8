# The planner's parameters for the quadrotor that gazebo.launch.xml and `stitcher gazebo` fly.
# The simulator reads sensor.* from here too, and gives the vehicle that sensor.

stitcher:
  ros__parameters:
    sensor:
      name: x500_depth           # Or d435, mid360, vlp16 or lidar.

    map:
      clearance: 0.35            # The airframe's 0.18 m, and room for the tracking and the scans to err.

    limits:
      max_speed: 2.0
      max_tilt_deg: 35.0
      max_body_rate: 3.0

# The planner's parameters, at their defaults. Copy this file and change what differs for your vehicle.
# `stitcher plan --config` reads it too. Units are SI, and z is up.
# To fly on live scans, add the `sensor.*` of docs/nodes.md.
# For several vehicles, add the `fleet.*` of docs/traffic.md.

/**:
  ros__parameters:
    frame_id: map                # The world frame, for the planner and the nodes beside it.

stitcher:
  ros__parameters:
    setpoint_rate: 50.0          # Messages a second on ~/setpoint.
    sample_period: 0.02          # Most seconds between the points of ~/trajectory.

    map:
      clearance: 0.3             # The vehicle's radius, plus its tracking error, plus the map's error.
      resolution: 0.0            # Side of a voxel. 0 suits it to the clearance.
      # The box to stay in: low x, y, z, then high x, y, z. Six zeros take the cloud's own box,
      # which is too small if your mapper has not seen a ceiling, or all of the site.
      bounds: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
      allow_wipe: false          # Let an empty cloud replace a map that had points.
      solid_ground: false        # Take all that is under the lowest points for solid, as for aerial lidar.

    goal:
      tolerance: 0.5             # How far a goal may be moved into free space.
      min_height: 1.0            # RViz's goals keep the vehicle's height, but climb at least to this z.
      waypoint_yaw: false        # Fly the yaw of every pose of a path, and not only of the last.
      line_spacing: 0.45         # Poses that follow each other closer than this are a line, not targets.
      line_tolerance: 0.25       # How far a flight may stray from such a line.

    flight:
      lookahead: 0.1             # Seconds of the old flight that a new one keeps. Cover your link's delay.
      max_tracking_error: 1.0    # Further than this from its reference, the vehicle is stopped where it is.
      odom_timeout: 1.0          # With odometry older than this, it is stopped along its flight.

    # These are an agile racing quadrotor's. Most vehicles need gentler ones.
    limits:
      max_speed: 10.0
      min_thrust: 0.85           # Thrust is per unit mass, so a hover takes 9.81.
      max_thrust: 18.75
      max_tilt_deg: 60.0
      max_body_rate: 6.0         # How fast the thrust axis may turn, in rad/s.
      max_climb_speed: 0.0       # For this and the next two, 0 is no limit.
      max_descent_speed: 0.0
      max_jerk: 0.0
      max_yaw_rate: 2.0

    # `ros2 param describe` explains the other settings, which seldom need a change.
    settings:
      time_weight: 1000.0        # Higher flies sooner, and is harder to track.
      yaw_mode: travel           # Face the way of travel, or `hold` the heading.

# PX4's x500_depth in Gazebo, on its camera and with no map. See docs/px4.md.

/**/stitcher:
  ros__parameters:
    sample_period: 0.05  # s. The bridge interpolates.
    map:
      # From the vehicle's centre, in m: an x500's 0.39 m radius, and max_tracking_error.
      # On a real vehicle, add the error of its estimate.
      clearance: 0.8
      bounds: [-100.0, -100.0, 1.0, 100.0, 100.0, 5.0]  # It goes round what is taller.
    sensor:
      name: x500_depth
      position: [0.132, 0.0, 0.021]  # m, from base_link.
      free_at_start: 2.3  # m round the hover, which the camera cannot see. Take off with that much room.
    goal:
      min_height: 2.5  # m
      tolerance: 1.0   # m
    flight:
      max_tracking_error: 0.4  # m. The same as the bridge's, below.
    limits:
      max_speed: 2.0          # m/s
      max_climb_speed: 1.5    # PX4 clips at MPC_Z_VEL_MAX_UP, 3 m/s.
      max_descent_speed: 1.0  # PX4 clips at MPC_Z_VEL_MAX_DN, 1.5 m/s.
      min_thrust: 7.5         # m/s². A hover takes 9.81.
      max_thrust: 12.0        # An x500 hovers at 60% throttle, so it has about 16.
      max_tilt_deg: 15.0
      max_body_rate: 0.5      # rad/s
      max_jerk: 4.0           # m/s³
      max_yaw_rate: 0.8       # rad/s

/**/stitcher_gazebo:
  ros__parameters:
    cloud_period: 0.095  # s. One image in three.
    tick_period: 0.02    # s. The bridge steps at 50 Hz, and each tick costs every node.

# px4_gazebo.launch.xml sets link, drag, origin_topic and auto_takeoff.
/**/stitcher_px4:
  ros__parameters:
    mavlink_url: "udpin:127.0.0.1:14540"
    takeoff_height: 2.5      # m
    max_tracking_error: 0.4  # m. Any farther from its setpoint, and the vehicle stops.
    tilt_lag: 0.25           # s: 1 / MC_ROLL_P.
    damping: 0.2             # MPC_XY_VEL_D_ACC.

# Gentle limits, for an x500 on PX4 and a known map. See docs/px4.md.

/**/stitcher:
  ros__parameters:
    sample_period: 0.05  # s. The bridge interpolates, and these flights are long.
    map:
      # From the vehicle's centre, in m: an x500's 0.39 m radius, max_tracking_error, and 0.2 for the estimate.
      clearance: 1.2
    goal:
      min_height: 2.5  # The ground is an obstacle too, so keep this above the clearance.
      tolerance: 1.0
    flight:
      max_tracking_error: 0.6  # The same as the bridge's, below.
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

# The launch files set link, drag and auto_takeoff from their own arguments.
/**/stitcher_px4:
  ros__parameters:
    mavlink_url: "udpin:127.0.0.1:14540"
    dds_namespace: ""
    origin: [0.0, 0.0, 0.0]  # Where PX4's local origin lies in the map.
    origin_yaw_deg: 0.0      # From the map's x axis to east, anticlockwise.
    takeoff_height: 2.5      # m
    max_tracking_error: 0.6  # m. Any farther from its setpoint, and the vehicle stops.
    tilt_lag: 0.25           # s: 1 / MC_ROLL_P.
    damping: 0.2             # MPC_XY_VEL_D_ACC.

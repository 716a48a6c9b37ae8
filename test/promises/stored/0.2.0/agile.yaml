# Quicker flights for a vehicle that tracks well. They use the limits to the full, so those must be true.
# docs/performance.md shows what this gains, and what it costs in tracking error and in planning time.

stitcher:
  ros__parameters:
    settings:
      time_weight: 40000.0       # The default is 1000.
      restitch: 300              # The later sweeps press the flight against its limits.
      long_route: 0.0            # Search every route again, for the shortest way.
      kept_thrust: 0.7           # Of a hover's. With less, the vehicle strays in a dive.

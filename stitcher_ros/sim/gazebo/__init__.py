"""Real Gazebo: finding it, starting it, talking to it, and the quadrotor that we fly in it."""

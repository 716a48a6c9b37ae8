"""What to fly now. Free of ROS: every decision takes the time as an argument."""

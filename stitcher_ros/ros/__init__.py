"""The ROS 2 nodes, and the conversions between their messages and our values."""

"""Monitors of what every flight takes for granted: the clock, the odometry and the scans."""

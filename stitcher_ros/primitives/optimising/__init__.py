"""Optimising a whole flight for time, up to the range of its vehicle's rotors.

Re-stitching changes one window at a time, so it stalls where limits bind all along a flight. Here the path is
one B-spline and the yaw another. Levenberg-Marquardt moves their control points and their period, against a
growing penalty on each limit at samples. Samples prove nothing, so the result is only a candidate.
"""

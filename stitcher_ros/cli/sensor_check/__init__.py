"""The parts of `stitcher check`: what a sensor sent, where it was, and what that shows."""

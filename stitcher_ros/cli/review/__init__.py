"""The parts of `stitcher review`: what a bag holds of a flight, and what that shows."""

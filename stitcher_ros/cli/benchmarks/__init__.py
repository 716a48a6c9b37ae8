"""What `stitcher bench` measures."""

"""The PX4 bridge node, `stitcher_px4`."""

"""The `stitcher` command."""

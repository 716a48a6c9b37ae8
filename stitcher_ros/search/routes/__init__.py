"""Stage 1: a route of straight lines to each target."""

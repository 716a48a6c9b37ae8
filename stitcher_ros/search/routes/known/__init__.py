"""Stage 1 on a known map."""

"""Stage 1 on a live map, which takes unseen space for free."""

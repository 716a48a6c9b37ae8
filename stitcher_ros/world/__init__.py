"""The obstacle map, and the files and generators that fill it."""

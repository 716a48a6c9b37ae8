"""The planner's parameters, each declared once, and the files that set them."""

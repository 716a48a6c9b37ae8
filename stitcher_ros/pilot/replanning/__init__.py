"""When to keep a flight, and what to plan in its place."""

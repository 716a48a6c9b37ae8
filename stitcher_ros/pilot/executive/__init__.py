"""The one state machine, the goals and their progress, and the statuses."""

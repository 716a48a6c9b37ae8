"""The pilot's decisions, with a desk for each kind of event."""

"""Flying on PX4: one offboard state machine, and the links that it talks through."""

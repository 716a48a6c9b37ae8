"""When a whole flight first breaks its clearance, on each kind of map."""

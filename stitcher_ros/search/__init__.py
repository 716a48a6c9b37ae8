"""Pure searches from a map and a request to a trajectory. They write to no map, and know no pilot."""

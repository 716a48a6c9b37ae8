"""Real nodes, started and flown for a demonstration."""

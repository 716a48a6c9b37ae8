"""What everything shares: errors, limits, settings, states, trajectories and plans."""

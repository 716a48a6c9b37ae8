"""What to fly now. Every decision takes the time as an argument."""

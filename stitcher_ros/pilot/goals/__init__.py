"""What is made of a request: repeats, small changes, lines, and the poses that have been passed."""

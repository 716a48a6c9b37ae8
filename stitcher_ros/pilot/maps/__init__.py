"""One interface to known and live maps."""

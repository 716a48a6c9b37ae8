"""Sharing the air: with vehicles that announce their flights, and with obstacles that promise nothing."""

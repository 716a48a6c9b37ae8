"""Noticing that the vehicle gets nowhere, and what to try then."""

"""Choosing people and rigid bodies, and placing them by each other."""

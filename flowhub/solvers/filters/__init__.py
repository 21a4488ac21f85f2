"""Filters over time, each with a memory for every person and rigid body."""

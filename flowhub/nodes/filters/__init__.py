"""Nodes that change a stream over time."""

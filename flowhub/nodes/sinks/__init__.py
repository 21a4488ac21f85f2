"""Nodes that take frames out of a graph."""

"""Nodes that make one stream of several."""

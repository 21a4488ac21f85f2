"""Nodes that move frames into another space."""

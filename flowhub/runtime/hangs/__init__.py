"""Keeping a show going when a plugin's node does not return. See docs/faults.md."""

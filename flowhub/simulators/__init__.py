"""Sinks that send a stream as a tracker would, for `flowhub simulate` and the tests. They are not in the palette."""

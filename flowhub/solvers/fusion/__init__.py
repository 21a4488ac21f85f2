"""Making one set of people out of what several trackers see. docs/many-trackers.md describes the methods."""

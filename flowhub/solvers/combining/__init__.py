"""Taking parts of one input's people from another input."""

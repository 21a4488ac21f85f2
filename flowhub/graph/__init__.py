"""The graph as a document: its text, what node types declare, and checking one against the other."""

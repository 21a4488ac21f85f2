"""Running a graph: the Node API, the registry of node types, and the engine."""

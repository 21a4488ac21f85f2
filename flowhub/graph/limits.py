"""How large a graph may be. docs/limits.md lists these."""

LARGEST_FILE = 2_000_000  # bytes
MOST_NODES = 5000  # in a file, and again inside all of its subgraphs together
MOST_WIRES = 20_000  # in a file, and once its subgraphs are put in
MOST_LEVELS = 16  # of subgraphs
LONGEST_CHAIN = 2000  # nodes that a frame passes one after another
MOST_ROUTES = 100_000  # by which one frame reaches a node

"""The numerical work behind the nodes. What runs for every frame is a numba kernel."""

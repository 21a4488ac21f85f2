"""Bytes to frames and back. Sockets belong to the nodes."""

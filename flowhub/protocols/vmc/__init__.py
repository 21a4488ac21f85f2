"""The Virtual Motion Capture protocol: one Unity humanoid a port, in OSC messages."""

"""The skeleton, the frame, and the mapping of other rigs onto them."""

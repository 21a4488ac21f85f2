"""Files to frames and back. `reading.read_take` and `writing.TakeWriter` are the ways in."""

"""VRPN's trackers, as bytes. The wire is described in docs/engines/vrpn.md.

`messages` has the framing and `clock` the time stamps. A server names its trackers with `naming`, reports with
`encoding` and replies with `answering`. A client keeps reports in `sensors`, finds people in them with `layouts`
and `casting`, and makes frames with `decoding`.
"""

"""The sockets of `vrpn_in` and `vrpn_out`."""

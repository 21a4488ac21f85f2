"""OptiTrack's NatNet, from version 2.5 on.

`messages`, `descriptions` and `frames` read packets as they are. `rigs` works out what a skeleton's bones
mean, `clock` keeps time going forwards, and `decoder` puts them together into FlowHub's frames. `session`
is the client's side of the conversation; `encoding` and `studio` are the server's.
"""

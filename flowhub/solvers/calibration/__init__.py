"""Finding how two trackers' spaces and clocks relate, from motion that both saw.

`motion` cleans each take, `search` proposes alignments, `fitting` refines them, `evidence` weighs them, and
`solving` accepts one or says why it cannot. All of it works on whole takes, away from the frame path.
"""

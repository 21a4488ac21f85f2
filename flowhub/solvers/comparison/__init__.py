"""Measuring one tracker's take, B, against another's, A.

`timing` finds the lag, `matching` who is who, `figures` the errors, and `comparing` puts them together.
"""

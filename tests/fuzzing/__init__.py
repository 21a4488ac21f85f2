"""Fuzzing of every parser. Each function under `@target` in a module of this folder is found and run.

The suite runs a few cases of each, the same ones every time. For a long run, with bounds checks in every kernel:

    python -m tests.fuzzing --seconds 60 [TARGET...]
"""

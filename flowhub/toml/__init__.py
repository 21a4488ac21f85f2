"""TOML as people type it, for graphs and compositions."""

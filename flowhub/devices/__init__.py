"""Vendors' SDKs, each in a process of its own. That may be another Python's, so only numpy is imported here."""

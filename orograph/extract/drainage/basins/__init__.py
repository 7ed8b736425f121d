"""Closed basins, and how their water gets out.

Read `tree` for the records, then `saddles`, `spilling` and `ponds`.
"""

"""Structures held in flat arrays.

Read `paths` first, and then `trees` and `sorting`.
"""

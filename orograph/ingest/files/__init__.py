"""From the names that a user gives to one surface.

Read `sources`, then `archives`, `formats` and `sidecars`.
"""

"""Lidar and other scattered points, and the surface through them.

Read `cloud`, which uses `lattice`, and then `las`.
"""

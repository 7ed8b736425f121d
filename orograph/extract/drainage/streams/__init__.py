"""Streams and the land that drains to them.

Read `reaches` and then `shapes`. `outlines` joins watersheds, and `inflow` doubts them.
"""

"""A user's channels and sinks, which change where water goes.

Read `laying`, `heads` and `ranking` for lines, `sinks` for points, and then `reports`.
"""

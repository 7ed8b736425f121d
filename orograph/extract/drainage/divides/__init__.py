"""The lines that part flow paths.

Read `dual` for all of them, then `summits`, `pruning`, `rejunction` and `stretches`.
"""

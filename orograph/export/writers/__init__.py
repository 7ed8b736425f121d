"""One module for each file format, which knows nothing of terrains.

Read `layer` first. `suffixes` chooses among the rest.
"""

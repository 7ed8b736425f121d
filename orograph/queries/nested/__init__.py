"""What the questions about depressions and mounts share.

`choosing` picks the nodes that a filter asks for, and `floods` finds their cells in the store.
`ponds` says what water they hold after rain.
"""

"""The small problems that join tiles. docs/architecture.md draws their terms.

Read `forest`, then `spanning` and `gathering`.
"""

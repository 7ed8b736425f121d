"""The `orograph` command. These modules only parse arguments and print.

Read `app`, then `options` and `commands`. Each command is in the module of its subject.
"""

from orograph.cli.app import main

__all__ = ["main"]

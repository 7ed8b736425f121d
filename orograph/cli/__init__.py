"""The `orograph` command. These modules only parse arguments and print."""

from orograph.cli.app import main

__all__ = ["main"]

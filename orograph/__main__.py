"""`python -m orograph` is the `orograph` command."""

from orograph.cli import main

main()

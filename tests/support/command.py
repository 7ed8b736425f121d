"""Running the `orograph` command."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from orograph.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The output of a command that succeeded with `--format json`."""
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one plain message of a command that failed."""
        assert self.status != 0, self.out
        assert "Traceback" not in self.err, self.err
        assert self.err.count("Error: ") == 1, self.err
        return self.err[self.err.index("Error: ") :]


def run(*arguments):
    """Run the command in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ended:
            return Outcome(ended.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("main did not exit")


def start(*arguments, **options):
    """Start the command as a process of its own."""
    command = [sys.executable, "-m", "orograph", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **(pipes | options))


def finish(process):
    """Wait for a process from `start`."""
    out, err = process.communicate(timeout=600)
    return Outcome(process.returncode, out, err)

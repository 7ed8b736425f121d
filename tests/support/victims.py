"""Real `orograph` processes that meet with a fault at a chosen moment.

Run as a script, this loads the kernels once and then, on Linux, forks a process for each command,
which saves each of them seconds. A moment is a step that changes the store: see `_watch`.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path

_KILL = 9  # Windows has no such signal, and ends the process with this status
KILLED = _KILL if sys.platform == "win32" else -_KILL

_LONG_STEPS = ("Loading the database",)


class Victims:
    """Runs jobs: dicts of `arguments`, and perhaps a fault, for which see `_be_victim`."""

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = [sys.executable, "-P", __file__]
        self._process = subprocess.Popen(command, text=True, **pipes)
        self._reader = ThreadPoolExecutor(1)
        return self

    def __exit__(self, *exception):
        self._reader.shutdown()
        self._process.communicate()

    def start(self, *jobs):
        """Start the jobs side by side."""
        print(json.dumps(jobs, default=str), file=self._process.stdin, flush=True)
        self._answer = self._reader.submit(self._process.stdout.readline)

    def are_running(self):
        return not self._answer.done()

    def outcomes(self):
        from support.command import Outcome

        return [Outcome(*outcome) for outcome in json.loads(self._answer.result())]

    def run(self, *arguments, **fault):
        self.start({"arguments": arguments, **fault})
        return self.outcomes()[0]


def _watch(strike, arguments):
    """Call `strike` before each rename or commit, and in the middle of the longer steps."""
    import neo4j

    from orograph.system import progress

    def on_event(event, details):
        name = os.path.basename(str(details[0])) if details else ""  # noqa: PTH119
        if event == "os.rename" or (event, name) == ("os.remove", "Peak.parquet"):
            strike()

    def commit(transaction, commit=neo4j.Transaction._commit):
        if transaction.writes:
            strike()
        return commit(transaction)

    def begin(session, *given, begin=neo4j.Session.begin_transaction, **options):
        transaction = begin(session, *given, **options)
        transaction.writes = session._config.default_access_mode == neo4j.WRITE_ACCESS
        return transaction

    def run(transaction, text, parameters=None, run=neo4j.Transaction.run, **more):
        # Tidying up after another test's victim, on a shared server, would shift the moments.
        name = str({**(parameters or {}), **more}.get("name"))
        if name.startswith("test-") and name not in arguments:
            transaction.writes = False
        return run(transaction, text, parameters, **more)

    @contextmanager
    def display(description, total):
        steps = count()
        yield lambda _: description in _LONG_STEPS and next(steps) == 5 and strike()

    sys.addaudithook(on_event)
    neo4j.Transaction._commit, neo4j.Session.begin_transaction = commit, begin
    neo4j.Transaction.run = run
    progress.display.set(display)


def _signal(number):
    if sys.platform == "win32" and number == signal.SIGINT:  # `kill` would end the process
        signal.raise_signal(number)
    else:
        os.kill(os.getpid(), number)


def _be_victim(job):
    from orograph.cli import main

    signal.signal(signal.SIGINT, signal.default_int_handler)
    if "largest_file" in job:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (job["largest_file"],) * 2)
    if "interrupt_after" in job:
        threading.Timer(job["interrupt_after"], _signal, [signal.SIGINT]).start()
    moments = count()

    def strike():
        if next(moments) == job.get("moment"):
            _signal(job.get("signal", _KILL))
            time.sleep(0.1)

    _watch(strike, job["arguments"])
    try:
        main(job["arguments"])
    except SystemExit as ended:
        return ended.code
    except BaseException:
        sys.excepthook(*sys.exc_info())
    return 1


def _begin(job):
    """A function that waits for the job's status, and the files of its output."""
    out, err = (tempfile.TemporaryFile("w+") for _ in range(2))  # noqa: SIM115
    if sys.platform != "linux":
        command = [sys.executable, "-P", __file__, json.dumps(job)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err)
        return process.wait, out, err
    if process := os.fork():
        return lambda: os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]), out, err
    os.dup2(out.fileno(), 1)
    os.dup2(err.fileno(), 2)
    status = _be_victim(job)
    sys.stdout.flush()
    os._exit(status or 0)


def _outcome(wait, *files):
    outcome = [wait()]
    for file in files:
        with file:
            file.seek(0)
            outcome.append(file.read())
    return outcome


def _take_small_steps():
    """So that each phase of a change to a small terrain takes several transactions."""
    from orograph.graphdb.server import changes, loading, revising

    loading.BATCH_ROWS, changes.BATCH_NODES = 600, 300
    revising.ONE_TRANSACTION = 600


def _serve():
    sys.path.insert(0, str(Path(__file__).parents[1]))
    import orograph
    from support.stored import hills, write_tif

    with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
        store.ingest(write_tif(Path(folder) / "warm.tif", hills()))
        store.attach([(500_100, 3_999_900)], "Hut")
    for line in sys.stdin:
        running = [_begin(job) for job in json.loads(line)]
        print(json.dumps([_outcome(*victim) for victim in running]), flush=True)


if __name__ == "__main__":
    _take_small_steps()
    sys.exit(_be_victim(json.loads(sys.argv[1])) if sys.argv[1:] else _serve())

"""What the command does to its own process, which the library must not do to its caller's."""

import io
import math
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from orograph.system.memory import address_limit

INTERRUPTED = "Interrupted. Every stored terrain is whole."

_SECONDS_TO_STOP = 10
_M_ARENA_MAX = -8  # of the GNU C library


def use_unicode() -> None:
    """Start again in Python's UTF-8 mode if names are taken as ASCII, and never fail to print."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def spare_addresses() -> None:
    """Under `ulimit -v`, keep allocators from reserving gigabytes, and more for each core."""
    if address_limit() < math.inf:
        import ctypes

        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def end_soon_after_interrupt() -> None:
    """Whatever a library makes of Ctrl-C, end the process. Stores and scratch survive a kill."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while signal.SIGINT not in heard.recv(64):
            pass
        time.sleep(_SECONDS_TO_STOP)
        os.write(2, f"{INTERRUPTED}\n".encode())
        os._exit(128 + signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()

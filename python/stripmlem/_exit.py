"""Lets the interpreter exit while a daemon thread is inside the library.

Python ends such a thread when it next asks for the interpreter's lock, which C++ frames do not
survive. So the exit waits for the calls under way, and other threads begin no more.
"""

import atexit
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Calls:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.changed = threading.Condition()
        self.under_way = 0
        self.exiting: int | None = None

    def wait(self) -> None:
        with self.changed:
            self.exiting = threading.get_ident()
            self.changed.wait_for(lambda: self.under_way == 0)


_calls = _Calls()
atexit.register(_calls.wait)
os.register_at_fork(after_in_child=_calls.reset)


@contextmanager
def working() -> Iterator[None]:
    """Surrounds each call that releases the interpreter's lock."""
    with _calls.changed:
        if _calls.exiting not in (None, threading.get_ident()):
            raise SystemExit  # This ends a thread without a word.
        _calls.under_way += 1
    try:
        yield
    finally:
        with _calls.changed:
            _calls.under_way -= 1
            _calls.changed.notify_all()

"""Lets threads run Python one at a time, for as long as none of them is slow."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class AdvisorLock:
    """Threads that fight for the interpreter at each call of the kernel waste much of their time.

    So each waits for the lock. A thread that holds it past `lease_s` is planning, which frees the
    interpreter, and is not waited for.
    """

    def __init__(self, lease_s: float) -> None:
        self._lease_s = lease_s
        self._lock = threading.Lock()
        self._next = threading.Lock()  # or the thread that has just let go would always be the quickest
        self._ends_s = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        with self._next:
            held = self._lock.acquire(timeout=max(0.0, self._ends_s - time.monotonic()))
            if held:
                self._ends_s = time.monotonic() + self._lease_s
        try:
            yield
        finally:
            if held:
                self._lock.release()

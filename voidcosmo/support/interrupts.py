"""Ctrl-C and SIGTERM as one KeyboardInterrupt, with a deadline for whatever it unwinds."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """A handler of both signals. It raises only once, so that nothing cuts a checkpoint short.

    Python cannot interrupt compiled code. So `patience` seconds after a signal, a thread calls
    `last_words` and ends the process. Outputs are atomic, and none is left half-written.

    Attributes
    ----------
    number : the first signal that came, or 0.
    armed : whether to raise. A worker does so only inside a task, and not while it sends a result.
    """

    def __init__(self, patience: float, last_words: Callable[[], object] = lambda: None) -> None:
        self.patience, self.last_words = patience, last_words
        self.number, self.armed, self._raised = 0, True, False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.number = self.number or number
        if self.armed and not self._raised:
            self._raised = True
            raise KeyboardInterrupt

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Handle the signals inside this block, but for one that the caller has us ignore."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        # The interpreter writes each signal's number here at once, even while it is busy.
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        left = threading.Event()
        threading.Thread(target=self._watch, args=(reader, left), daemon=True).start()
        wakeup = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        self._other_hook, sys.unraisablehook = sys.unraisablehook, self._swallowed
        heeded = [number for number in SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
        handlers = {number: signal.signal(number, self) for number in heeded}
        try:
            yield
        finally:
            self.armed = False
            left.set()
            for number, handler in handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)
            sys.unraisablehook = self._other_hook
            signal.set_wakeup_fd(wakeup)
            writer.close()

    def _swallowed(self, event: "sys.UnraisableHookArgs") -> None:
        """An exception in a callback, such as those of numba's compiler, is lost: try again."""
        if event.exc_type is KeyboardInterrupt:
            self._raised = False
        else:
            self._other_hook(event)

    def _watch(self, reader: socket.socket, left: threading.Event) -> None:
        with reader:
            while (received := reader.recv(1)) and received[0] not in SIGNALS:
                pass
            if not received:
                return
            self.number = self.number or received[0]
            deadline = time.monotonic() + self.patience
            while not left.wait(0.1):
                if time.monotonic() > deadline:
                    self.last_words()
                    os._exit(128 + self.number)
                if self.armed and not self._raised:
                    signal.raise_signal(self.number)


def current_stop() -> Stop | None:
    handler = signal.getsignal(signal.SIGTERM)
    return handler if isinstance(handler, Stop) else None


@contextmanager
def interruptible(armed: bool) -> Iterator[None]:
    """Let a signal interrupt this block, or make it wait. One that has waited is then raised."""
    stop = current_stop() or Stop(0)
    before = stop.armed
    try:
        stop.armed = armed
        if armed and stop.number:
            raise KeyboardInterrupt
        yield
    finally:
        stop.armed = before
    if before and stop.number:
        stop(stop.number, None)


def block_signals(blocked: bool) -> None:
    """Have the system hold the signals back from this thread, and from the processes that it starts."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if blocked else signal.SIG_UNBLOCK, SIGNALS)


def ignore_signals() -> None:
    """For a process that is ending anyway."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)

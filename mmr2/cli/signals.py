"""Stopping in good order when a scheduler, a container or a closed terminal says so."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import click

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """By default a signal ends Python on the spot. An exit unwinds, so scratch and partial files go."""
    in_charge = threading.current_thread() is threading.main_thread()
    # What nohup ignores, or a host program handles, is left so.
    ours = [each for each in _SIGNALS if in_charge and signal.getsignal(each) is signal.SIG_DFL]
    received: list[int] = []

    def stop(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:  # another must not cut the cleaning short
            raise SystemExit(128 + number)

    for each in ours:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each in ours:
            signal.signal(each, signal.SIG_IGN if received else signal.SIG_DFL)
        if received:
            with suppress(OSError):  # after a hang-up there is no terminal
                name = signal.Signals(received[0]).name
                click.echo(f"Stopped by {name}. A scan continues with --resume.", err=True)

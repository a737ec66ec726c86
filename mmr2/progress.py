"""Lets long loops report progress without knowing about the terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send (label, steps done, steps in all) to ``listener`` inside the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """The listener hears of none done at the start, and of all done when the loop ends, however it ends."""
    if (listener := _listener.get()) is None:
        yield from items
        return
    listener(label, done := 0, total)
    try:
        for item in items:
            yield item
            listener(label, done := done + 1, total)
    finally:
        if done < total:
            listener(label, total, total)

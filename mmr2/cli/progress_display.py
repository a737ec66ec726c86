"""Progress and the time left: bars on a terminal, and a line now and then in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import click

from mmr2.cli.code_pages import printable
from mmr2.progress import listening

_TICK = 0.5
_BARS_AFTER = 1.0
_LONG = 10.0
_LONGEST_SILENCE = 300.0


@dataclass
class _Step:
    label: str
    total: int
    started: float
    done: int = 0
    advanced: float = 0.0

    def state(self, now: float) -> str:
        text = f"{self.done:,} of {self.total:,}"
        if not self.done:
            return text
        each = (self.advanced - self.started) / self.done
        # An item that overruns takes no time from those after it.
        left = each * (self.total - self.done) - min(now - self.advanced, each)
        return f"{text}, about {duration(max(left, 1))} left"


class ProgressDisplay:
    """The work only records its steps. A thread shows them, so a long step with no loop is seen too.

    ``when_long`` is called once the work has lasted long enough for its user to look away.
    """

    def __init__(self, when_long: Callable[[], None], clock: Callable[[], float] = time.monotonic) -> None:
        self.stage = "Working"
        self._when_long, self._clock, self._started = when_long, clock, clock()
        self._steps: list[_Step] = []
        self._on_terminal = sys.stderr.isatty()
        self._next_line = _LONG
        self._live: Any = None
        self._lock = threading.RLock()

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()

        def keep_showing() -> None:
            with suppress(OSError):  # a terminal that has gone must not spoil the work
                while not stop.wait(_TICK):
                    self.show()

        thread = threading.Thread(target=keep_showing, daemon=True)
        thread.start()
        try:
            with listening(self.advance):
                yield
        finally:
            stop.set()
            thread.join()
            with suppress(OSError), self.cleared():
                pass

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """Take the bars away, to print in their place."""
        with self._lock:
            live, self._live = self._live, None
            if live is not None:
                live.stop()
            yield

    def advance(self, label: str, done: int, total: int) -> None:
        if total < 2:
            return
        if done == 0:
            self._steps = [*self._steps, _Step(label, total, self._clock())]
        elif step := next((s for s in reversed(self._steps) if (s.label, s.total) == (label, total)), None):
            step.advanced, step.done = self._clock(), done
            if done >= total:
                self._steps = [each for each in self._steps if each is not step]

    def show(self) -> None:
        now = self._clock()
        elapsed = now - self._started
        # Loops that come and go in a moment would only flicker.
        steps = [step for step in self._steps if now - step.started >= _TICK]
        heading = f"{self.stage}, {duration(elapsed)} so far"
        with self._lock:
            if elapsed >= _LONG:
                self._when_long()
            if self._on_terminal and elapsed >= _BARS_AFTER:
                self._draw(heading, steps, now)
            elif not self._on_terminal and elapsed >= self._next_line:
                self._next_line = elapsed + min(elapsed, _LONGEST_SILENCE)
                parts = [heading, *(f"{step.label}: {step.state(now)}" for step in steps)]
                click.echo(printable(". ".join(parts) + ".", sys.stderr), err=True)

    def _draw(self, heading: str, steps: list[_Step], now: float) -> None:
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        bars = Table.grid(padding=(0, 1))
        for step in steps:
            label = Text("  " + printable(step.label, sys.stderr))
            bars.add_row(label, ProgressBar(step.total, step.done, width=24), Text(step.state(now)))
        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)
            self._live.start()
        self._live.update(Group(Text(heading), bars), refresh=True)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

"""What the commands print: notes and progress on stderr, results on stdout."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from mmr2.cli.code_pages import legible
from mmr2.notes import Note, in_order
from mmr2.progress import listening

if TYPE_CHECKING:
    import pandas as pd

_PROGRESS_DELAY = 1.0
_LOG_INTERVAL = 10.0
_MAX_ROWS = 30


class Terminal:
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self._noted: set[str] = set()
        self._bars: Any = None
        self._tasks: dict[str, Any] = {}
        self._next_update = 0.0

    def say(self, text: str) -> None:
        if not self.quiet:
            click.echo(_printable(text, sys.stdout))

    def notes(self, notes: Iterable[Note]) -> None:
        """Warnings first, and each note once, however often it is passed."""
        for note in in_order(notes):
            if not self.quiet and note not in self._noted:
                self._noted.add(note)
                label = click.style("Warning:", fg="yellow", bold=True) if note.is_warning else "Note:"
                click.echo(f"{label} {_printable(note, sys.stderr)}", err=True)

    def finish(self, out: Path, *, report: bool, failed: Mapping[str, str] | None = None) -> None:
        """Say where the result is, and exit with status 1 if some traits failed."""
        self.say(f"\nWrote {out / 'report.html' if report else out}")
        for trait, reason in (failed or {}).items():
            click.echo(_printable(f"Failed: {trait!r}. {reason}", sys.stderr), err=True)
        if failed:
            click.get_current_context().exit(1)

    def table(self, title: str, table: "pd.DataFrame", *, file: str) -> None:
        """The first rows of a table that is written whole as ``file``."""
        if self.quiet or table.empty:
            return
        text = table.head(_MAX_ROWS).to_string(index=False, na_rep="NA", float_format=_number)
        rest = f"\n… and {len(table) - _MAX_ROWS:,} more rows" if len(table) > _MAX_ROWS else ""
        self.say(f"\n{title} ({file})\n{text}{rest}")

    @contextmanager
    def working(self, threads: int | None = None) -> Iterator[None]:
        """Limit the threads, and show progress once the work has lasted a moment."""
        from mmr2.compute.memory import reuse_freed_memory
        from mmr2.compute.runner import limited_threads

        reuse_freed_memory()
        self._next_update = time.monotonic() + (_PROGRESS_DELAY if sys.stderr.isatty() else _LOG_INTERVAL)
        try:
            with limited_threads(threads), listening(None if self.quiet else self._advance):
                yield
        finally:
            if self._bars is not None:
                self._bars.stop()
            self._bars, self._tasks = None, {}

    def _advance(self, label: str, done: int, total: int) -> None:
        if total < 2 or time.monotonic() < self._next_update:
            return
        label = _printable(label, sys.stderr)
        if sys.stderr.isatty():
            self._draw(label, done, total)
        else:
            self._next_update = time.monotonic() + _LOG_INTERVAL
            click.echo(f"{label}: {done / total:.0%}", err=True)

    def _draw(self, label: str, done: int, total: int) -> None:
        if self._bars is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bars = Progress(console=Console(stderr=True), transient=True, refresh_per_second=4)
            self._bars.start()
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label, total=total)
        self._bars.update(self._tasks[label], completed=done, total=total)
        if done == total:
            self._bars.remove_task(self._tasks.pop(label))


def _number(value: float) -> str:
    return f"{value:.3f}" if abs(value) >= 1e-3 or abs(value) == 0 else f"{value:.1e}"


def _printable(text: str, stream: TextIO) -> str:
    """Names from files must not steer the terminal, nor fail on one that lacks a character."""
    shown = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    return legible(shown, stream)

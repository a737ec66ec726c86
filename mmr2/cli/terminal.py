"""What the commands print: notes and progress on stderr, results on stdout."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import click

from mmr2.cli.code_pages import printable
from mmr2.cli.progress_display import ProgressDisplay
from mmr2.cli.screen.blocks import Block, Table, Text, shared
from mmr2.cli.screen.notes import WARNING, Failures, Notes, foremost
from mmr2.errors import InputError
from mmr2.notes import Note

HEIGHT = 23
"""With the prompt, the 24 lines of a terminal."""
_NARROWEST, _WIDEST = 80, 100
_VERBOSE = "mmr2.verbose"


def remember_verbose(ctx: click.Context, _option: click.Parameter, wanted: bool) -> None:
    ctx.meta[_VERBOSE] = wanted


class Terminal:
    def __init__(self, quiet: bool) -> None:
        ctx = click.get_current_context(silent=True)
        self.verbose = ctx is not None and bool(ctx.meta.get(_VERBOSE))
        self.quiet = quiet and not self.verbose
        self._width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns, _NARROWEST), _WIDEST)
        self._held: list[Note] = []
        self._display: ProgressDisplay | None = None

    def say(self, text: str) -> None:
        if not self.quiet:
            self._print([text])

    def notes(self, notes: Iterable[Note], where: str = "") -> None:
        """Print them now, in half a screen. ``where`` is the file that has them all."""
        if not self.quiet:
            for lines in self._fitted(self._of_notes(notes, where), HEIGHT // 2):
                self._print(lines, err=True)

    def hold(self, notes: Iterable[Note]) -> None:
        """Notes that must not wait for the last screen if the work proves long, or is refused."""
        self._held = list(notes)

    def stage(self, name: str) -> None:
        """Name what the work is doing now."""
        if self._display is not None:
            self._display.stage = name

    @contextmanager
    def working(self, threads: int | None = None, stage: str = "Working") -> Iterator[None]:
        """Limit the threads, and show progress once the work has lasted a moment."""
        from mmr2.compute.memory import reuse_freed_memory
        from mmr2.compute.runner import limited_threads

        reuse_freed_memory()
        self._display = None if self.quiet else ProgressDisplay(self._release)
        self.stage(stage)
        try:
            with limited_threads(threads), self._display.running() if self._display else nullcontext():
                yield
        except InputError:
            self._release()
            raise
        finally:
            self._display = None

    def finish(
        self,
        out: Path | None,
        *,
        report: bool,
        failed: Mapping[str, str] | None = None,
        notes: Iterable[Note] = (),
        heading: str = "",
        findings: Sequence[Block] = (),
        more: Sequence[Block] = (),
    ) -> None:
        """Print the last screen, to which --verbose adds ``more``. The status is 1 if some traits failed."""
        screen: list[tuple[Block, bool]] = [(Text(heading), False)]
        screen += [(block, True) for block in self._of_notes(notes, "report.html" if report else "run.json")]
        screen += [(block, False) for block in (*findings, *(more if self.verbose else ()))]
        files = dict.fromkeys(each.file for each in more if isinstance(each, Table) and not each.table.empty)
        closing = [] if out is None else [f"Wrote {out / 'report.html' if report else out}"]
        if files and not self.verbose:
            screen.append(
                (Text(f"More with --verbose, and in {', '.join(list(files)[:3])}.", least=1), False)
            )
        screen = [*screen * (not self.quiet), (Failures(failed or {}), True)]
        fitted = self._fitted([block for block, _ in screen], HEIGHT - len(closing))
        for lines, (_, on_stderr) in zip(fitted, screen, strict=True):
            self._print(lines, err=on_stderr)
        for line in closing:
            self.say(line)
        if failed:
            click.get_current_context().exit(1)

    def _release(self) -> None:
        held, self._held = self._held, []
        self.notes(held)

    def _of_notes(self, notes: Iterable[Note], where: str) -> list[Block]:
        notes = list(notes)
        first = {} if self.verbose or not notes else foremost(notes)
        return [*first.values(), Notes((note for note in notes if note not in first), where)]

    def _fitted(self, blocks: Sequence[Block], height: int) -> list[list[str]]:
        # A line that fills the last column makes some terminals skip the next.
        return [each.whole() for each in blocks] if self.verbose else shared(blocks, self._width - 1, height)

    def _print(self, lines: Sequence[str], *, err: bool = False) -> None:
        if not any(lines):
            return
        label = click.style(WARNING, fg="yellow", bold=True)
        shown = [printable(line, sys.stderr if err else sys.stdout) for line in lines]
        shown = [line.replace(WARNING, label, 1) if line.startswith(WARNING) else line for line in shown]
        with self._display.cleared() if self._display else nullcontext():
            click.echo("\n".join(shown), err=err)

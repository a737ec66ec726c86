"""The libraries that read binary genotypes, which are extras."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from mmr2.errors import InputError


def extra(module: str, name: str, file: str | Path) -> Any:
    """The library of the extra ``name``, which is needed to read ``file``."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'Reading {file} needs {module}. In the mmr2 checkout, run: pip install ".[{name}]"'
        ) from None


@contextmanager
def reading(file: str | Path) -> Iterator[None]:
    """Turn whatever a library raises into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library has its own, and cyvcf2 raises Exception itself
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{file} is truncated or damaged ({reason}). Copy or make it again.") from None


class SharedReader:
    """A library's reader, which threads take in turn. Opening is slow, so each process does it once."""

    def __init__(self, open_reader: Callable[[Path], Any], path: Path) -> None:
        self._open, self.path = open_reader, path.resolve()
        self._reader: Any = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedReader, (self._open, self.path)

    @contextmanager
    def borrowed(self) -> Iterator[Any]:
        with self._lock, reading(self.path):
            if self._reader is None:
                self._reader = self._open(self.path)
            yield self._reader

"""Connects to a dask scheduler, if dask is installed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mmr2.errors import InputError

_CONNECT_SECONDS = 30


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at ``address``, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs dask. In the mmr2 checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a dask scheduler at {address}: {error}") from None
    with client:
        yield client

"""Sends a job to each dask worker once, however large its arrays.

A plugin reaches every worker, late ones too, where scattered data may be dropped and sent again. But one
plugin cannot pass 4 GB, the eigenvectors of 23,000 individuals, so large arrays travel in pieces.
"""

import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import cloudpickle
import numpy as np
from distributed import WorkerPlugin, get_worker
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

PIECE_BYTES = 1 << 26


class _Piece(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, data: bytes) -> None:
        self.data = data


class _HeldJob(WorkerPlugin):  # type: ignore[misc]
    """``pieces`` names, for each array left out of ``pickled``, the plugins that hold it."""

    def __init__(self, pickled: bytes, pieces: list[list[str]]) -> None:
        self._pickled, self._pieces = pickled, pieces
        self._job: Any = None

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        # A worker runs one block on each of its threads.
        self._limits = threadpool_limits(1)

    def teardown(self, worker: Any) -> None:
        self._limits.restore_original_limits()

    def job(self, plugins: dict[str, Any]) -> Any:
        with self._lock:
            if self._job is None:
                arrays = [_join([plugins[name] for name in names]) for names in self._pieces]
                self._job = pickle.loads(self._pickled, buffers=arrays)
        return self._job


def _join(pieces: list[_Piece]) -> NDArray[np.uint8]:
    """Each piece is freed once copied, so the array is never held twice."""
    whole, start = np.empty(sum(len(piece.data) for piece in pieces), np.uint8), 0
    for piece in pieces:
        whole[start : start + len(piece.data)] = np.frombuffer(piece.data, np.uint8)
        start += len(piece.data)
        piece.data = b""
    return whole


@contextmanager
def held_by_workers(client: Any, job: Callable[[int, int], Any]) -> Iterator[str]:
    """Gives the name under which ``run_block`` finds ``job`` on any worker."""
    large: list[memoryview] = []

    def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes <= PIECE_BYTES:
            return True
        large.append(buffer.raw())
        return False

    with ExitStack() as registered:

        def send(plugin: Any) -> str:
            name = f"mmr2-{uuid.uuid4().hex}"
            client.register_plugin(plugin, name=name)
            registered.callback(client.unregister_worker_plugin, name)
            return name

        pickled = cloudpickle.dumps(job, protocol=5, buffer_callback=stays_in_pickle)
        pieces = [
            [send(_Piece(bytes(array[at : at + PIECE_BYTES]))) for at in range(0, len(array), PIECE_BYTES)]
            for array in large
        ]
        yield send(_HeldJob(pickled, pieces))


def run_block(name: str, start: int, stop: int) -> Any:
    plugins = get_worker().plugins
    return plugins[name].job(plugins)(start, stop)

"""Block work on dask.distributed."""

import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from distributed import KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

from mmr2.errors import InputError

T = TypeVar("T")

_TASKS_PER_THREAD = 3


class _HeldJob(WorkerPlugin):  # type: ignore[misc]
    """A plugin reaches each worker once, late ones too; scattered data may be dropped and sent again."""

    def __init__(self, job: Callable[[int, int], Any]) -> None:
        self.job = job

    def setup(self, worker: Any) -> None:
        # A worker runs one block on each of its threads.
        self._limits = threadpool_limits(1)

    def teardown(self, worker: Any) -> None:
        self._limits.restore_original_limits()


def map_on_cluster(
    client: Any, job: Callable[[int, int], T], spans: Sequence[tuple[int, int]]
) -> Iterator[T]:
    """Yield the result of ``job`` for each span, in order. Dask reruns the blocks of a lost worker."""
    name = f"mmr2-{uuid.uuid4().hex}"
    client.register_plugin(_HeldJob(job), name=name)
    pending: deque[Any] = deque()
    try:
        for span in spans:
            pending.append(client.submit(_run_block, name, *span))
            if len(pending) > _TASKS_PER_THREAD * max(1, sum(client.nthreads().values())):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except KilledWorker:
        raise InputError(
            "Workers keep dying on the same block. Raise their memory limit, then use --resume."
        ) from None
    finally:
        client.cancel(list(pending))
        client.unregister_worker_plugin(name)


def _run_block(name: str, start: int, stop: int) -> Any:
    return get_worker().plugins[name].job(start, stop)

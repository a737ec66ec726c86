"""Block work on dask.distributed."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from distributed import KilledWorker

from mmr2.compute.cluster_job import held_by_workers, run_block
from mmr2.errors import InputError

T = TypeVar("T")

_TASKS_PER_THREAD = 3


def map_on_cluster(
    client: Any, job: Callable[[int, int], T], spans: Sequence[tuple[int, int]]
) -> Iterator[T]:
    """Yield the result of ``job`` for each span, in order. Dask reruns the blocks of a lost worker."""
    pending: deque[Any] = deque()
    with held_by_workers(client, job) as name:
        try:
            for span in spans:
                pending.append(client.submit(run_block, name, *span))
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

"""Runs one function over spans of markers, on threads or on a dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mmr2.progress import track

T = TypeVar("T")
Span = tuple[int, int]


def split(start: int, stop: int, size: int) -> list[Span]:
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    """Results come in the order of the spans, so they do not depend on where the work ran."""

    threads: int | None = None
    client: Any = None

    @property
    def local_threads(self) -> int:
        return self.threads or available_cores()

    def map(self, job: Callable[[int, int], T], spans: Sequence[Span], label: str) -> Iterator[T]:
        if self.client is None:
            return track(self._map_on_threads(job, spans), label, len(spans))
        from mmr2.compute.cluster_blocks import map_on_cluster

        return track(map_on_cluster(self.client, job, spans), label, len(spans))

    def _map_on_threads(self, job: Callable[[int, int], T], spans: Sequence[Span]) -> Iterator[T]:
        if len(spans) < 2:
            yield from (job(*span) for span in spans)
            return
        # One BLAS thread per block keeps the element-wise steps parallel too.
        pending: deque[Future[T]] = deque()
        with threadpool_limits(1), ThreadPoolExecutor(self.local_threads) as pool:
            try:
                for span in spans:
                    pending.append(pool.submit(job, *span))
                    if len(pending) > self.local_threads:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                pool.shutdown(cancel_futures=True)

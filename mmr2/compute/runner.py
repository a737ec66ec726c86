"""Runs one function over spans of markers, on threads or on a dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Protocol, TypeVar

from threadpoolctl import ThreadpoolController, threadpool_limits

from mmr2.compute.allowance import allowed_cores
from mmr2.progress import track

T = TypeVar("T")
Span = tuple[int, int]
TASK_BUDGET_BYTES = 10**9

_chosen_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def split(start: int, stop: int, size: int) -> list[Span]:
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def available_cores() -> int:
    return _chosen_threads.get() or allowed_cores()


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """Hold every Runner, BLAS and pyarrow to ``threads``, or else to the cores that are allowed.

    This holds for the whole process, so only the command calls it.
    """
    import pyarrow
    import scipy.linalg  # noqa: F401  (the limit reaches only libraries already loaded)

    cores, before = threads or allowed_cores(), pyarrow.cpu_count()
    token = _chosen_threads.set(cores)
    pyarrow.set_cpu_count(cores)
    try:
        # Unless threads were asked for, a lower setting such as OPENBLAS_NUM_THREADS stands.
        with threadpool_limits(threads or min(cores, blas_threads())):
            yield
    finally:
        pyarrow.set_cpu_count(before)
        _chosen_threads.reset(token)


def blas_threads() -> int:
    """The threads that a matrix product may use now, as limited by ``--threads``, a Runner or a worker."""
    return min((library["num_threads"] for library in _blas().info()), default=1)


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


class Client(Protocol):
    """A ``distributed.Client``."""

    def submit(self, func: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any: ...


@dataclass(frozen=True)
class Runner:
    """Results come in the order of the spans, so they do not depend on where the work ran."""

    threads: int | None = None
    client: Client | None = None
    task_bytes: int = 1

    @property
    def local_threads(self) -> int:
        return self.threads or available_cores()

    def for_tasks(self, task_bytes: int) -> "Runner":
        """Large tasks run fewer at a time, on more BLAS threads each, so cores do not multiply memory."""
        return replace(self, task_bytes=task_bytes)

    def map(self, job: Callable[[int, int], T], spans: Sequence[Span], label: str) -> Iterator[T]:
        if self.client is None:
            return track(self._map_on_threads(job, spans), label, len(spans))
        from mmr2.compute.cluster_blocks import map_on_cluster

        return track(map_on_cluster(self.client, job, spans), label, len(spans))

    def _map_on_threads(self, job: Callable[[int, int], T], spans: Sequence[Span]) -> Iterator[T]:
        if len(spans) < 2:
            yield from (job(*span) for span in spans)
            return
        # Blocks side by side keep the element-wise steps parallel too.
        workers = min(self.local_threads, max(2, TASK_BUDGET_BYTES // self.task_bytes))
        pending: deque[Future[T]] = deque()
        with threadpool_limits(self.local_threads // workers), ThreadPoolExecutor(workers) as pool:
            try:
                for span in spans:
                    pending.append(pool.submit(job, *span))
                    if len(pending) > workers:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                pool.shutdown(cancel_futures=True)

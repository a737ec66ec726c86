"""Block work on dask.distributed."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mmr2.errors import InputError

T = TypeVar("T")

_CONNECT_SECONDS = 30
_RESENDS = 3
# Dask drops copies of the job from workers unless at least this many tasks are waiting for it.
_MIN_TASKS_IN_FLIGHT = 32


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


def map_on_cluster(
    client: Any, job: Callable[[int, int], T], spans: Sequence[tuple[int, int]]
) -> Iterator[T]:
    """Send ``job`` to each worker once and yield its result for each span, in order.

    Dask reruns the tasks of a lost worker. If every copy of the job was lost too, it is sent again.
    """
    done = 0
    for resends_left in range(_RESENDS, -1, -1):
        try:
            for result in _submit(client, job, spans[done:]):
                done += 1
                yield result
        except CancelledError:
            if not resends_left:
                raise InputError(
                    "The cluster keeps losing its workers. Check their memory limit, then use --resume."
                ) from None
        else:
            return


def _submit(client: Any, job: Callable[[int, int], T], spans: Sequence[tuple[int, int]]) -> Iterator[T]:
    if not spans:
        return
    client.wait_for_workers(1)
    [shared] = client.scatter([job], broadcast=True, hash=False)
    pending: deque[Any] = deque()
    in_flight = max(_MIN_TASKS_IN_FLIGHT, 3 * sum(client.nthreads().values()))
    try:
        for span in spans:
            pending.append(client.submit(_run_block, shared, *span, pure=False))
            if len(pending) > in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        client.cancel([*pending, shared])


def _run_block(job: Callable[[int, int], T], start: int, stop: int) -> T:
    # A worker runs one block on each of its threads. The limit stays, since those threads share it.
    threadpool_limits(1)
    return job(start, stop)

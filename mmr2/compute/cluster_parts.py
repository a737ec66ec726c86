"""Parts of a large object that stay on dask's workers, for many rounds of work.

Each part is the result of a task, so dask sends work to where it lies, and makes it again if it is lost.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from distributed import KilledWorker

from mmr2.errors import InputError

_JOINED = 2


class ClusterParts:
    def __init__(
        self, client: Any, make: Callable[[int, int], Any], spans: Sequence[tuple[int, int]]
    ) -> None:
        self._client = client
        maker = self._sent(make)
        self._parts = [client.submit(_made, maker, *span, pure=False) for span in spans]

    def map(
        self, work: Callable[[Any, Any], Any], argument: Any, join: Callable[[Any], Any] | None = None
    ) -> Iterator[Any]:
        """``work(part, argument)`` for each part, in order. Workers ``join`` many results into a few."""
        sent, submit = self._sent(argument), partial(self._client.submit, pure=False)
        pending = [submit(work, part, sent) for part in self._parts]
        while join and len(pending) > _JOINED:
            pending = [submit(join, pending[at : at + _JOINED]) for at in range(0, len(pending), _JOINED)]
        pending.reverse()
        try:
            while pending:
                yield pending.pop().result()
        except KilledWorker:
            raise InputError(
                "Workers keep dying on the same markers. Raise their memory limit, then use --resume."
            ) from None
        finally:
            self._client.cancel(pending)

    def _sent(self, value: Any) -> Any:
        """As a task's result: scattered data would go with the worker that held it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(partial(_same, value), pure=False)


def _same(value: Any) -> Any:
    return value


def _made(make: Callable[[int, int], Any], start: int, stop: int) -> Any:
    return make(start, stop)

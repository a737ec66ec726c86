"""Runs an iteration until its error is small, showing progress, or says that it failed."""

import math
from collections.abc import Iterator

from mmr2.errors import InputError
from mmr2.progress import track

MOST_STEPS = 200
_TICKS = 20


def converge(errors: Iterator[float], tolerance: float, label: str) -> None:
    """Draw from ``errors``, which start near 1, until one is within ``tolerance``."""

    def ticks() -> Iterator[int]:
        shown, error = 0, math.nan
        for _, error in zip(range(MOST_STEPS), errors, strict=False):
            if error <= tolerance:
                yield from range(shown, _TICKS)
                return
            if not math.isfinite(error):
                break
            reached = max(shown, int(_TICKS * math.log(error) / math.log(tolerance)))
            yield from range(shown, reached)
            shown = reached
        raise InputError(
            f"The iterative engine did not converge ({label}: the error is {error:.1e} after at most "
            f"{MOST_STEPS} steps, and must be under {tolerance:.0e}). Very unequal --weights, or a trait "
            "with almost no residual variance, can cause this. Use --engine exact, on fewer individuals if "
            "need be."
        )

    for _ in track(ticks(), label, _TICKS):
        pass

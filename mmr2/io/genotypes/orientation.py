"""Whether a genotype table has its markers in rows or in columns."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from mmr2.io import names

_MARKER_NAME = re.compile(r"(?i)rs\d|snp|marker|m_?\d+$|ax-\d|s?(chr)?\d+[a-z]?[_:]\d{3}")
_NEUTRAL_CORNERS = ("id", "ids", "name", "names", "")
_COMPARED = 2000


@dataclass(frozen=True)
class KnownNames:
    """Names from the other inputs of a run."""

    samples: Collection[str] = ()
    markers: Collection[str] = ()


def markers_in_rows(
    corner: str, across: Sequence[str], down: Sequence[str], known: KnownNames
) -> bool | None:
    """Judge by the header's first cell, the names ``across`` the top and those ``down`` the side."""
    if names.key(corner) in names.MARKER:
        return True
    samples, markers = set(known.samples), set(known.markers)
    lean = _lean(across, down, markers.__contains__) - _lean(across, down, samples.__contains__)
    if abs(lean) > 0.1:
        return lean > 0
    if names.key(corner) in names.SAMPLE and names.key(corner) not in _NEUTRAL_CORNERS:
        return False
    lean = _lean(across, down, lambda name: _MARKER_NAME.match(name) is not None)
    return lean > 0 if abs(lean) > 0.5 else None


def _lean(across: Sequence[str], down: Sequence[str], test: Callable[[str], bool]) -> float:
    """How much more often the names down the side pass a test than those across the top."""
    top, side = (sum(map(test, axis[:_COMPARED])) / max(1, len(axis[:_COMPARED])) for axis in (across, down))
    return side - top

"""Takes a pass's results a block of markers at a time, and gives them back a response at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmr2.compute.checkpoint import Arrays
from mmr2.compute.shelf import Shelf, Shelved
from mmr2.scanning.blocks import join

_Block = dict[str, NDArray[Any] | Shelved]


class Spool:
    """Without a ``shelf`` the blocks stay in memory."""

    def __init__(self, shelf: Shelf | None) -> None:
        self._shelf = shelf
        self._blocks: dict[int, list[tuple[_Block, int, Mapping[str, float]]]] = defaultdict(list)

    def add(self, arrays: Arrays, responses: Mapping[int, Mapping[str, float]]) -> None:
        """Two-dimensional ``arrays`` have a row for each of the numbered ``responses``.

        Each response comes with the values that hold for all its markers, unless the block has its own.
        """
        block: _Block = {
            name: self._shelf.put(values) if self._shelf and values.ndim > 1 else values
            for name, values in arrays.items()
        }
        for row, (number, usual) in enumerate(responses.items()):
            self._blocks[number].append((block, row, usual))

    def take(self, number: int) -> Arrays:
        """One response's markers in their order, with a usual value that holds for them all as a scalar."""
        blocks = self._blocks.pop(number)
        parts = [_of_response(block, row) for block, row, _ in blocks]
        found = join(parts)
        if "lrt" not in found:
            return found
        for name in blocks[0][2]:
            values = _filled([usual[name] for *_, usual in blocks], parts, found.get(name))
            found[name] = values[0] if (values == values[0]).all() else values
        if (np.diff(found["row"]) < 0).any():
            order = np.argsort(found["row"])
            found |= {name: each[order] for name, each in found.items() if name != "status" and each.ndim}
        return found


def _of_response(block: _Block, row: int) -> Arrays:
    own = {
        name: values[row] if isinstance(values, Shelved) or values.ndim > 1 else values
        for name, values in block.items()
    }
    if (passed := own.pop("passed", None)) is None or passed.all():
        return own
    if not passed.any():
        return {"status": own["status"], "row": own["row"][passed]}
    return {name: values if name == "status" else values[passed] for name, values in own.items()}


def _filled(usual: Sequence[float], parts: Sequence[Arrays], own: NDArray[Any] | None) -> NDArray[Any]:
    if own is None and len(set(usual)) == 1:
        return np.array(usual[:1], float)
    values = np.repeat(np.array(usual, float), [len(part["row"]) for part in parts])
    return values if own is None else np.where(np.isnan(own), values, own)

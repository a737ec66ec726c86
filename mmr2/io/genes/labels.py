"""The ID, name, strand and description of each gene. They are most of a file, and few are ever wanted."""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmr2.arrays import Ints
from mmr2.compute.scratch import scratch_file
from mmr2.errors import InputError

PER_BLOCK = 256
MEMORY_BYTES = 32 * 2**20


class Labels:
    """Compressed blocks: in memory while they are small, and then in a file under TMPDIR."""

    def __init__(self) -> None:
        self._blocks: list[bytes | tuple[int, int]] = []
        self._size = 0
        self._path: Path | None = None

    @property
    def next_number(self) -> int:
        return len(self._blocks) * PER_BLOCK

    def append(self, labels: Sequence[Sequence[str]]) -> None:
        """Add a block of at most PER_BLOCK."""
        data = zlib.compress(json.dumps(labels, ensure_ascii=False).encode(), 1)
        self._size += len(data)
        if self._size <= MEMORY_BYTES:
            self._blocks.append(data)
            return
        try:
            self._path = self._path or scratch_file(self, ".genes")
            with self._path.open("ab") as stream:
                self._blocks.append((stream.tell(), len(data)))
                stream.write(data)
        except OSError as error:
            raise InputError(
                f"The genes could not be kept in a temporary file: {error.strerror}. Set TMPDIR to a folder "
                "with more room."
            ) from None

    def take(self, numbers: Ints) -> list[list[str]]:
        blocks, places = np.divmod(numbers, PER_BLOCK)
        opened = {block: json.loads(zlib.decompress(self._data(block))) for block in set(blocks)}
        return [opened[block][place] for block, place in zip(blocks, places, strict=True)]

    def _data(self, number: int) -> bytes:
        if isinstance(block := self._blocks[number], bytes):
            return block
        assert self._path is not None
        with self._path.open("rb") as stream:
            stream.seek(block[0])
            return stream.read(block[1])

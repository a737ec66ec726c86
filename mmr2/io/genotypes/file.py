"""A genotype file whose format is not yet known."""

from dataclasses import dataclass
from functools import cached_property

from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.options import ReadOptions
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.types import FilePath


@dataclass
class GenotypeFile:
    """It is opened as text only when a format asks, and then once for all formats."""

    path: FilePath
    options: ReadOptions
    known: KnownNames

    @cached_property
    def text(self) -> TextFile:
        return TextFile(self.path, self.options)

    @cached_property
    def table(self) -> Delimited:
        return Delimited(self.text)

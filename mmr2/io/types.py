"""What the readers take, and what they return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mmr2.arrays import Floats, Ints
from mmr2.notes import Note

MARKER_COLUMNS = ("marker", "chrom", "pos", "effect_allele", "other_allele")

Role = Literal["trait", "covariate", "factor", "label"]

FilePath: TypeAlias = str | PathLike[str]
TableSource: TypeAlias = FilePath | pd.DataFrame | pd.Series | np.ndarray | dict[str, ArrayLike]
KinshipSource: TypeAlias = TableSource | Sequence[FilePath] | Mapping[str, TableSource]
"""One matrix, or several: a dict by name, or a list of paths, each of which may be NAME=FILE."""
IdSource: TypeAlias = FilePath | Sequence[str] | pd.Index | pd.Series
IdMapSource: TypeAlias = FilePath | pd.DataFrame | pd.Series | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """Where an input came from and how it was read."""

    name: str
    """For messages: the path as given, or a phrase such as "the pheno DataFrame"."""
    format: str
    paths: tuple[Path, ...] = ()
    """Every file read, for checksums."""
    notes: tuple[Note, ...] = ()
    """Sentences that the user should see about how it was read."""
    ids_from: str = ""
    """What it was joined on, such as "column 'line'"."""

    def with_notes(self, *notes: Note) -> "Source":
        """With more to tell the user."""
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class SampleTable:
    """Traits, covariates, Q or P.

    ``data`` has text IDs as its index, which may repeat. Numeric columns are float64 with NaN for missing;
    the others hold text. When ``has_ids`` is false the index is "1", "2", ...
    """

    data: pd.DataFrame
    source: Source
    has_ids: bool = True
    roles: Mapping[str, Role] = field(default_factory=dict)
    """What the file says that a column is, where it says so. A label is never a default trait."""
    problems: Mapping[str, str] = field(default_factory=dict)
    """Columns that look numeric but cannot be used, each with its error message."""


@dataclass(frozen=True)
class KinshipTable:
    """A finite, symmetric matrix with unique text IDs."""

    ids: pd.Index
    values: Floats
    source: Source
    has_ids: bool = True

    def among(self, rows: Ints) -> Floats:
        return np.asarray(self.values[np.ix_(rows, rows)], float)


class Dosages(Protocol):
    """Random access to genotype calls. Thread-safe, and cheap to pickle when backed by a file."""

    @property
    def shape(self) -> tuple[int, int]:
        """Markers, samples."""
        ...

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        """Copies of the effect allele as a new C-ordered float32 (markers, samples) array; NaN is missing."""
        ...


@dataclass(frozen=True)
class Genotypes:
    """Any genotype format: sample IDs, a marker table and blocks of dosages.

    ``markers`` has MARKER_COLUMNS and a RangeIndex: ``pos`` is nullable Int64, the rest is text, and what
    the files do not give is missing.
    """

    samples: pd.Index
    markers: pd.DataFrame
    dosages: Dosages
    source: Source
    ploidy: int = 2
    has_ids: bool = True
    traits: SampleTable | None = None
    """Phenotypes stored with the genotypes, as in a PLINK .fam."""
    pairs: pd.MultiIndex | None = None
    """PLINK's FID and IID of each sample, where the file has both."""
    map_unit: str = "bp"
    """Of ``pos``: bp, kb, Mb or cM."""
    id_columns: Mapping[str, pd.Index] = field(default_factory=dict)
    """Of a table with a row for each individual: every column that could hold the IDs, by name."""

    def blocks(self, size: int = 2048, samples: Ints | None = None) -> Iterator[Floats]:
        """Yield dosage blocks of up to ``size`` markers, in the order of ``markers``."""
        count = len(self.markers)
        for start in range(0, count, size):
            yield self.dosages.read(start, min(start + size, count), samples)


GenotypeSource: TypeAlias = TableSource | Sequence[FilePath] | Genotypes
"""An array may also be a scikit-allel GenotypeArray."""

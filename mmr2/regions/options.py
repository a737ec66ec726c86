"""What to find out about each locus."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mmr2.declared import Options, file_option, option
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.io.types import FilePath


@dataclass(frozen=True)
class RegionOptions(Options):
    genes: "FilePath | None" = file_option(
        "An annotation in GFF3, GTF or BED, for the genes near each locus."
    )
    gene_kb: float | None = option(
        None, "How far from a locus a gene may be; by default as far as LD reaches in the panel.", "KB"
    )
    fine_map: bool = option(False, "Find credible sets of causal markers in each locus, by SuSiE.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gene_kb is not None and self.genes is None:
            raise InputError("--gene-kb says how far to look for genes, so it needs --genes.")
        if self.gene_kb is not None and not 0 <= self.gene_kb < math.inf:
            raise InputError(f"--gene-kb is {self.gene_kb}; it must be zero or more.")

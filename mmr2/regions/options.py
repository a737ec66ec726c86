"""What to find out about each locus."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mmr2.declared import Options, file_option, option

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

"""Files, DataFrames and arrays to labelled tables and streamed genotype blocks."""

from typing import TYPE_CHECKING

from mmr2.lazy import lazy_names

if TYPE_CHECKING:
    from mmr2.io.genotypes.dosages import ArrayDosages
    from mmr2.io.genotypes.read import read_genotypes
    from mmr2.io.kinship.read import read_kinship
    from mmr2.io.options import ReadOptions
    from mmr2.io.structure.read import read_components, read_structure
    from mmr2.io.text.table import Table, read_table
    from mmr2.io.traits.id_list import read_ids
    from mmr2.io.traits.read import read_covariates, read_traits
    from mmr2.io.types import MARKER_COLUMNS, Dosages, Genotypes, KinshipTable, Role, SampleTable, Source

__getattr__ = lazy_names(
    __name__,
    {
        "genotypes.dosages": "ArrayDosages",
        "genotypes.read": "read_genotypes",
        "kinship.read": "read_kinship",
        "options": "ReadOptions",
        "structure.read": "read_components read_structure",
        "text.table": "Table read_table",
        "traits.id_list": "read_ids",
        "traits.read": "read_covariates read_traits",
        "types": "MARKER_COLUMNS Dosages Genotypes KinshipTable Role SampleTable Source",
    },
)

__all__ = [
    "MARKER_COLUMNS",
    "ArrayDosages",
    "Dosages",
    "Genotypes",
    "KinshipTable",
    "ReadOptions",
    "Role",
    "SampleTable",
    "Source",
    "Table",
    "read_components",
    "read_covariates",
    "read_genotypes",
    "read_ids",
    "read_kinship",
    "read_structure",
    "read_table",
    "read_traits",
]

"""The regions of the Venn diagram."""

from typing import TypeVar

from mmr2.arrays import Floats

R2 = TypeVar("R2", float, Floats)

OVERLAP_REGIONS = ("structure_only", "shared", "kinship_only", "total")


def overlap_regions(structure: R2, kinship: R2, both: R2) -> dict[str, R2]:
    """The regions from the R²LR of Q or P, of K, and of the two together. ``shared`` can be negative."""
    regions = both - kinship, structure + kinship - both, both - structure, both
    return dict(zip(OVERLAP_REGIONS, regions, strict=True))

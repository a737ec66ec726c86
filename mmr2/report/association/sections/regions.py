"""Each locus's regional figure, credible sets and genes."""

from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Block


def trait_blocks(results: Results, trait: str) -> list[Block]:
    return []


def study_blocks(results: Results) -> list[Block]:
    """What holds for every trait, such as the decay of LD."""
    return []


def locus_blocks(results: Results, trait: str) -> dict[str, list[Block]]:
    """The figures and tables of each locus, by its lead marker, best first."""
    return {}


def method_blocks(results: Results) -> list[Block]:
    """For the Methods section, with the references."""
    return []

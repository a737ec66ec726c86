"""What the multi-locus methods found, and where they agree."""

from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Block


def trait_blocks(results: Results, trait: str) -> list[Block]:
    return []


def method_blocks(results: Results) -> list[Block]:
    """For the Methods section, with the references."""
    return []

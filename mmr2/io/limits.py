"""Sizes past which an input is refused."""

from mmr2.errors import InputError

MAX_INDIVIDUALS = 1_000_000
MAX_RECORDS = 20_000_000
MAX_KINSHIP_INDIVIDUALS = 100_000
MAX_LINE_BYTES = 256 * 2**20
MAX_TABLE_BYTES = 2 * 2**30
"""Unpacked text of a table that is held whole. Genotypes and kinship are streamed and have no such limit."""
MAX_WORKBOOK_BYTES = 2**30


def check_individuals(count: int, name: str, limit: int = MAX_INDIVIDUALS) -> None:
    """Refuse an input with more than ``limit`` individuals."""
    if count > limit:
        raise InputError(
            f"{name} has {count:,} individuals, and the limit is {limit:,}. "
            "Check that it is the right file, or take a subset."
        )

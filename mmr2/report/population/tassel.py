"""Kinship and covariates in the layouts that TASSEL reads."""

import re
from collections.abc import Iterator

import pandas as pd

from mmr2.wording import counted, listed

# TASSEL splits at any whitespace and knows no quoting; a spreadsheet would run what starts like a formula.
_AWKWARD = re.compile(r'[\s"]|^[=@#<]|^[+-](?=.*[^0-9.])')


def tassel_ids(ids: pd.Index) -> tuple[pd.Index | None, list[str]]:
    """The IDs with _ for what TASSEL cannot take, or None if that would confuse two; and a note if needed."""
    renamed = pd.Index([_AWKWARD.sub("_", name) for name in ids])
    changed = renamed != ids
    if renamed.has_duplicates:
        return None, [
            f"No file for TASSEL was written: {listed(ids[renamed.duplicated(keep=False)])} would get the "
            "same name once spaces and the like are replaced by _. Rename them."
        ]
    note = (
        f"In the file for TASSEL, which cannot read spaces and the like, {counted(changed.sum(), 'ID')} "
        f"changed: {listed(ids[changed], 3)} became {listed(renamed[changed], 3)}. Give mmr2 the .tsv file."
    )
    return renamed, [note] * bool(changed.any())


def kinship_lines(kinship: pd.DataFrame) -> Iterator[str]:
    yield f"{len(kinship)}\n"
    yield from _rows(kinship)


def covariate_lines(table: pd.DataFrame) -> Iterator[str]:
    yield "<Phenotype>\n"
    yield "taxa" + "\tcovariate" * table.shape[1] + "\n"
    yield "\t".join(["Taxa", *table.columns]) + "\n"
    yield from _rows(table)


def _rows(table: pd.DataFrame) -> Iterator[str]:
    layout = "%s" + "\t%.10g" * table.shape[1] + "\n"
    for name, values in zip(table.index, table.to_numpy(), strict=True):
        yield layout % (name, *values.tolist())

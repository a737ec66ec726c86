"""Reads the tables that an evaluation joins."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from mmr2.errors import InputError
from mmr2.io import ReadOptions, SampleTable
from mmr2.io.ids.offer import Offer
from mmr2.io.scores.sheets import offer_score_table
from mmr2.io.traits.read import offer_table, offer_traits
from mmr2.io.types import TableSource
from mmr2.wording import listed


def as_list(given: object) -> list[Any]:
    """One thing or several, as a list."""
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def split_covariates(covariates: TableSource | Sequence[str] | None) -> tuple[TableSource | None, list[str]]:
    """The table among ``covariates``, and the rest as column names."""
    given = as_list(covariates)
    is_name = [isinstance(item, int) or (isinstance(item, str) and not _is_file(item)) for item in given]
    files = [item for item, named in zip(given, is_name, strict=True) if not named]
    if len(files) > 1:
        raise InputError(f"--covariates takes one file, but was given {listed(files)}. Merge them.")
    names = [str(item) for item, named in zip(given, is_name, strict=True) if named]
    return files[0] if files else None, names


def _is_file(text: str) -> bool:
    # A pipe counts; a folder that shares a column's name does not.
    return os.path.exists(text) and not Path(text).is_dir()  # noqa: PTH110 (Path.exists fails on long names)


def covariate_columns(names: Sequence[str], tables: Sequence[SampleTable]) -> list[str]:
    """Split lists such as "age,sex", and refuse what is neither a column nor a file."""
    known = [name for table in tables for name in table.data]
    parts = [part.strip() for name in names for part in ([name] if name in known else name.split(","))]
    if unknown := [part for part in parts if part not in known]:
        raise InputError(
            f"--covariates {unknown[0]!r} is neither a file nor one of the columns {listed(known, 10)}."
        )
    return parts


def offer_tables(
    table: TableSource | Sequence[TableSource] | None,
    pheno: TableSource | None,
    covariates: TableSource | None,
    options: ReadOptions,
    *,
    geno: bool,
    used: Collection[str],
) -> dict[str, Offer[SampleTable]]:
    """By role: table (or table1, table2, ...), pheno, covariates. ``used`` are the columns that are named."""
    sources = as_list(table)
    joining = len(sources) > 1 or geno or pheno is not None or covariates is not None
    by_role = {f"table{k}" if len(sources) > 1 else "table": source for k, source in enumerate(sources, 1)}
    offers = {
        role: offer_score_table(source, options, role, joining=joining) for role, source in by_role.items()
    }
    if pheno is not None:
        offers["pheno"] = offer_traits(pheno, options, used=used, alone=False)
    if covariates is not None:
        offers["covariates"] = offer_table(covariates, options, "covariates", used=used, alone=False)
    return offers

"""Reads the tables that an evaluation joins."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mmr2.errors import InputError
from mmr2.io import ReadOptions, SampleTable, read_traits
from mmr2.io.scores.sheets import read_score_table, with_distinct_scores
from mmr2.io.traits.read import read_sample_table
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


def read_tables(
    table: TableSource | Sequence[TableSource] | None,
    pheno: TableSource | None,
    covariates: TableSource | None,
    options: ReadOptions,
    *,
    geno: bool,
) -> dict[str, SampleTable]:
    """By role: table (or table1, table2, ...), pheno, covariates."""
    sources = as_list(table)
    joining = len(sources) > 1 or geno or pheno is not None or covariates is not None
    read = with_distinct_scores([read_score_table(source, options, joining=joining) for source in sources])
    tables = {f"table{number}" if len(read) > 1 else "table": one for number, one in enumerate(read, 1)}
    if pheno is not None:
        tables["pheno"] = read_traits(pheno, options=options)
    if covariates is not None:
        # A faulty column is an error only if it is used.
        tables["covariates"] = read_sample_table(covariates, options, what="covariates", prefix="covariate")
    return tables

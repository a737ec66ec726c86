"""The tables of individuals that have a header: PLINK 2's .psam and Oxford's .sample."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.io import limits
from mmr2.io.id_column import plink_samples, sample_ids
from mmr2.io.options import WHITESPACE, ReadOptions
from mmr2.io.text.cells import matches
from mmr2.io.text.columns import Columns, columns_below
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import typed_column
from mmr2.io.traits.plink import read_fam, without_zeros
from mmr2.io.types import Role, SampleTable

_NOT_PHENOTYPES = ("FID", "IID", "SID", "PAT", "MAT", "SEX")


class Samples(NamedTuple):
    """What Genotypes holds of the individuals."""

    ids: pd.Index
    pairs: pd.MultiIndex | None
    traits: SampleTable | None


def read_psam(path: Path, options: ReadOptions) -> Samples:
    """Every numeric phenotype is a trait, as in PLINK 2. Without a header the file is a .fam."""
    file = TextFile(path, replace(options, separator=None))
    header = next((pair for pair in file.head if pair[1].startswith(("#FID", "#IID"))), None)
    if header is None:
        return Samples(*read_fam(path, options))
    columns = _below(file, header[1].removeprefix("#"), header[0] + 1)
    keys = [name.upper() for name in columns.names]
    if "IID" not in keys:
        raise file.error(header[0], "the header lacks IID. Write it again with plink2 --make-pgen.")
    ids, pairs = _ids(columns, keys.index("IID"))
    phenotypes = [j for j, key in enumerate(keys) if key not in _NOT_PHENOTYPES]
    return Samples(ids, pairs, _traits(columns, ids, phenotypes, [], plink_codes=True))


def read_oxford_sample(path: Path, options: ReadOptions) -> Samples:
    """The second line gives each column's type: 0 for IDs, P and B for phenotypes, C and D for covariates."""
    file = TextFile(path, replace(options, separator=None))
    number, types = file.head[:2][-1][0], file.head[:2][-1][1].split()
    if len(file.head) < 3 or len(types) != len(file.head[0][1].split()) or not {*types} <= {*"0BCDP"}:
        raise file.error(
            number, "expected a type for each column, such as 0 0 0 P, and then the individuals."
        )
    columns = _below(file, file.head[0][1], number + 1)
    paired = types[1:2] == ["0"] and columns.names[1].lower() != "missing"
    ids, pairs = _ids(columns, int(paired and not matches(columns.text(1), "^(0|NA)$").all()))
    phenotypes, covariates = ([j for j, kind in enumerate(types) if kind in kinds] for kinds in ("PB", "CD"))
    return Samples(ids, pairs, _traits(columns, ids, phenotypes, covariates, plink_codes=False))


def _traits(
    columns: Columns, ids: pd.Index, phenotypes: list[int], others: list[int], *, plink_codes: bool
) -> SampleTable | None:
    """The columns that hold something, if a phenotype is among them. The ``others`` are no default traits."""
    data, problems = {}, {}
    for j in (*phenotypes, *others):
        name = columns.names[j]
        values, problem = typed_column(columns, j, name, sentinels=not plink_codes)
        if problem:
            data[name], problems[name] = np.asarray(values), problem
        elif isinstance(values, np.ndarray):
            values = _without_plink_codes(values, columns, name) if plink_codes else values
            data |= {} if np.isnan(values).all() else {name: values}
    if not any(columns.names[j] in data for j in phenotypes):
        return None
    roles: dict[str, Role] = {columns.names[j]: "label" for j in others if columns.names[j] in data}
    source = replace(columns.source(), format="PLINK phenotypes" if plink_codes else "Oxford phenotypes")
    return SampleTable(pd.DataFrame(data, ids), source, roles=roles, problems=problems)


def _without_plink_codes(values: Floats, columns: Columns, name: str) -> Floats:
    if "-9" not in columns.options.real_values:
        values[values == -9] = np.nan
    return without_zeros(values, columns, name)


def _below(file: TextFile, header: str, start: int) -> Columns:
    separator = "\t" if "\t" in header and " " not in header else WHITESPACE
    columns = columns_below(Delimited(file, separator=separator), start, header.split())
    limits.check_individuals(len(columns), file.name)
    return columns


def _ids(columns: Columns, individual: int) -> tuple[pd.Index, pd.MultiIndex | None]:
    """The family is in the first column, unless the individual is."""
    if individual == 0:
        return sample_ids(columns.text(0).to_pylist(), columns.origin.name), None
    return plink_samples(columns.text(0), columns.text(individual), columns.origin.name)

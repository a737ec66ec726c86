"""The tables of individuals that have a header: PLINK 2's .psam and Oxford's .sample."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.io import limits
from mmr2.io.id_column import plink_samples, sample_ids
from mmr2.io.options import WHITESPACE, ReadOptions
from mmr2.io.text.cells import matches
from mmr2.io.text.columns import Columns, columns_below
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import typed_column
from mmr2.io.traits.plink import plink_traits, read_fam
from mmr2.io.types import Role, SampleTable
from mmr2.notes import Note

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
    found = {
        columns.names[j]: _phenotype(columns, j, ids) for j, k in enumerate(keys) if k not in _NOT_PHENOTYPES
    }
    tables = {name: table for name, table in found.items() if table}
    if not tables:
        return Samples(ids, pairs, None)
    data = pd.DataFrame({name: table.data.iloc[:, 0].to_numpy() for name, table in tables.items()}, ids)
    problems = {name: _renamed(text, name) for name, t in tables.items() for text in t.problems.values()}
    source = replace(file.source("PLINK phenotypes"), notes=tuple(_renamed_notes(tables.items())))
    return Samples(ids, pairs, SampleTable(data, source, problems=problems))


def _phenotype(columns: Columns, index: int, ids: pd.Index) -> SampleTable | None:
    """One column, read as the sixth of a .fam."""
    return plink_traits(replace(columns, names=[""] * 6, arrays=[columns.arrays[index]] * 6, notes=[]), ids)


def _renamed(text: str, name: str) -> str:
    return text.replace("'phenotype'", repr(name)).replace(": phenotype ", f": {name} ")


def _renamed_notes(tables: Iterable[tuple[str, SampleTable]]) -> Iterable[Note]:
    for name, table in tables:
        for note in table.source.notes:
            text = _renamed(note.removesuffix(note.remedy).rstrip(), name)
            yield Note(text, note.remedy, subject=note.subject, level=note.level)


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
    return Samples(ids, pairs, _oxford_traits(columns, types, ids))


def _oxford_traits(columns: Columns, types: list[str], ids: pd.Index) -> SampleTable | None:
    data, problems = {}, {}
    roles: dict[str, Role] = {}
    for j, name in enumerate(columns.names):
        if types[j] == "0":
            continue
        values, problem = typed_column(columns, j, name)
        if problem:
            problems[name] = problem
        if not pd.isna(values).all():
            data[name] = np.asarray(values)
            roles |= {} if types[j] in "PB" else {name: "label"}
    if len(roles) == len(data):
        return None
    source = replace(columns.source(), format="Oxford phenotypes")
    return SampleTable(pd.DataFrame(data, ids), source, roles=roles, problems=problems)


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

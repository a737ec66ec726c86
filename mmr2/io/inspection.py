"""A description of how a file is read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.io.chromosomes import natural_order
from mmr2.io.genotypes.marker_map import MarkerMap, read_map
from mmr2.io.genotypes.read import read_genotypes
from mmr2.io.kinds import detect_kind
from mmr2.io.kinship.read import read_kinship
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.structure.read import proportion_columns, read_components, read_structure
from mmr2.io.traits.read import read_covariates, read_traits
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source
from mmr2.notes import Note, about, in_order, warning
from mmr2.wording import check_choice, counted, listed

Facts = dict[str, str]

_TABLES = {"pheno": read_traits, "covariates": read_covariates, "q": read_structure, "p": read_components}
_BLOCK_CELLS = 2**22


@dataclass(frozen=True)
class Inspection:
    """What was found in a file. ``columns`` has a row for each column of a table of individuals."""

    facts: Facts
    notes: tuple[Note, ...]
    columns: pd.DataFrame | None = None

    def __str__(self) -> str:
        width = max(map(len, self.facts)) + 2
        parts = ["\n".join(f"{label + ':':<{width}}{text}" for label, text in self.facts.items())]
        if self.columns is not None and not self.columns.empty:
            parts.append(self.columns.to_string(index=False))
        lines = [f"{'Warning' if note.is_warning else 'Note'}: {note}" for note in in_order(self.notes)]
        parts.append("\n".join(lines) or "No warnings.")
        return "\n\n".join(parts)


def inspect_file(
    path: str, *, kind: str | None = None, map: str | None = None, options: ReadOptions = DETECT
) -> Inspection:
    """Read a file as the input ``kind`` (named as in ``load_study``), which by default is detected."""
    chosen = kind or ("geno" if map else detect_kind(path, options))
    check_choice("--as", chosen, [*_TABLES, "geno", "kinship", "map"])
    if chosen == "geno":
        return _of_genotypes(read_genotypes(path, map=map, options=options))
    if chosen == "kinship":
        return _of_kinship(read_kinship(path, options=options))
    if chosen == "map":
        return _of_map(read_map(path, options))
    table = _TABLES[chosen](path, options=options)
    if kind is None and chosen == "pheno" and proportion_columns(table.data) == list(table.data):
        chosen, table = "q", read_structure(path, options=options)
    return _of_table(table, chosen)


def _opening(source: Source, kind: str, size: str) -> Facts:
    return {"File": source.name, "Read as": f"--{kind}", "Format": source.format, "Size": size}


def _first_ids(ids: pd.Index, has_ids: bool) -> Facts:
    return {"IDs": listed(ids) if has_ids else "none; the rows follow --ids or the genotype file"}


def _of_table(table: SampleTable, kind: str) -> Inspection:
    data, ids = table.data, table.data.index.unique()
    records = f" in {len(data):,} records" if len(ids) < len(data) else ""
    size = f"{counted(len(ids), 'individual')}{records}, {counted(data.shape[1], 'column')}"
    facts = _opening(table.source, kind, size) | _first_ids(ids, table.has_ids)
    facts["Missing"] = f"{int(data.isna().sum().sum()):,} of {data.size:,} values"
    rows = [(name, _type(table, name), data[name].isna().sum(), _values(data[name])) for name in data]
    columns = pd.DataFrame(rows, columns=["column", "type", "missing", "values"])
    problems = [Note(text, subject=name, level="warning") for name, text in table.problems.items()]
    return Inspection(facts, (*table.source.notes, *problems), columns)


def _type(table: SampleTable, name: str) -> str:
    if name in table.problems:
        return "unusable"
    return table.roles.get(name) or ("number" if table.data[name].dtype == np.float64 else "text")


def _values(column: pd.Series) -> str:
    if column.dtype != np.float64:
        return listed(column.dropna().unique(), 3)
    return f"{column.min():g} to {column.max():g}" if column.count() else ""


def _of_kinship(kinship: KinshipTable) -> Inspection:
    values, n = kinship.values, len(kinship.ids)
    facts = _opening(kinship.source, "kinship", f"{n:,} by {n:,}") | _first_ids(kinship.ids, kinship.has_ids)
    others = ~np.eye(n, dtype=bool)
    facts["Diagonal"] = _values(pd.Series(np.diag(values)))
    low, high = values.min(where=others, initial=np.inf), values.max(where=others, initial=-np.inf)
    facts["Pairs"], facts["Missing"] = f"{low:g} to {high:g}", "none"
    return Inspection(facts, kinship.source.notes)


def _marker_facts(markers: pd.DataFrame) -> Facts:
    chromosomes = natural_order(markers["chrom"].dropna().unique())
    unplaced = int(markers[["chrom", "pos"]].isna().any(axis=1).sum())
    return {
        "Markers": listed(markers["marker"], 3),
        "Chromosomes": listed(chromosomes, 12) or "none; --map gives them",
    } | ({"Unplaced": counted(unplaced, "marker")} if unplaced and chromosomes else {})


def _repeated_names(markers: pd.DataFrame, source: Source) -> tuple[Note, ...]:
    repeated = markers["marker"][markers["marker"].duplicated()].unique()
    return (
        (about(source.name, f"more than one marker is named {listed(repeated)}."),) if len(repeated) else ()
    )


def _of_map(places: MarkerMap) -> Inspection:
    facts = _opening(places.source, "map", counted(len(places.markers), "marker"))
    notes = (*places.source.notes, *_repeated_names(places.markers, places.source))
    return Inspection(facts | _marker_facts(places.markers), notes)


def _of_genotypes(genotypes: Genotypes) -> Inspection:
    count, n = genotypes.dosages.shape
    source, size = genotypes.source, f"{counted(n, 'individual')}, {counted(count, 'marker')}"
    missing, heterozygous, constant = np.zeros(n, np.int64), 0, 0
    for block in genotypes.blocks(max(1, _BLOCK_CELLS // n)):
        missing += np.isnan(block).sum(axis=0)
        heterozygous += int(((block >= 0.5) & (block <= genotypes.ploidy - 0.5)).sum())
        constant += int((~(np.fmax.reduce(block, axis=1) > np.fmin.reduce(block, axis=1))).sum())
    facts = _opening(source, "geno", size) | _first_ids(genotypes.samples, genotypes.has_ids)
    facts |= _marker_facts(genotypes.markers) | {
        "Ploidy": str(genotypes.ploidy),
        "Missing": f"{missing.sum():,} calls ({missing.sum() / (n * count):.1%})",
        "Heterozygous": f"{heterozygous / max(1, n * count - missing.sum()):.1%} of calls",
        "Monomorphic": counted(constant, "marker"),
    }
    if genotypes.traits is not None:
        facts["Traits"] = listed(genotypes.traits.data.columns)
    notes = (*source.notes, *_repeated_names(genotypes.markers, source))
    if len(sparse := genotypes.samples[missing > count / 2]):
        text = f"over half of the calls are missing for {listed(sparse)}."
        notes += (about(source.name, warning(text, "Check those samples.")),)
    return Inspection(facts, notes)

"""A description of how a file is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmr2.io.chromosomes import natural_order
from mmr2.io.genotypes.marker_map import MarkerMap, read_map
from mmr2.io.genotypes.read import read_genotypes
from mmr2.io.genotypes.samples import offer_genotypes
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.kinds import detect_kind
from mmr2.io.kinship.read import offer_kinship
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.structure.read import offer_components, offer_structure, proportion_columns
from mmr2.io.traits.read import offer_covariates, offer_traits, read_traits
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source
from mmr2.notes import Note, about, in_order, warning
from mmr2.wording import check_choice, counted, listed

Facts = dict[str, str]

_TABLES: dict[str, Callable[[str, ReadOptions], Offer[Any]]] = {
    "pheno": offer_traits,
    "covariates": offer_covariates,
    "q": offer_structure,
    "p": offer_components,
}
_SHOWN_CANDIDATES = 4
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
        parts.append("\n".join(lines + ["No warnings."] * (not any(note.is_warning for note in self.notes))))
        return "\n\n".join(parts)


def inspect_file(
    path: str, *, kind: str | None = None, map: str | None = None, options: ReadOptions = DETECT
) -> Inspection:
    """Read a file as the input ``kind`` (named as in ``load_study``), which by default is detected."""
    options = with_id_map_read(options)[0]
    kind, evidence = kind_of(path, kind or ("geno" if map else None), options)
    check_choice("--as", kind, [*_TABLES, "geno", "kinship", "map"])
    if kind == "map":
        return _with_evidence(_of_map(read_map(path, options.for_input("map"))), kind, evidence)
    offer: Offer[Any]
    if kind == "geno":
        genotypes = read_genotypes(path, map=map, options=options)
        offer = offer_genotypes(genotypes, options)
    else:
        offer = (offer_kinship if kind == "kinship" else _TABLES[kind])(path, options)
    return describe(offer.alone(), kind, evidence, offer)


def kind_of(path: str, stated: str | None, options: ReadOptions) -> tuple[str, str]:
    """The input that a file is, and the evidence for it."""
    if stated is not None:
        return stated, "as given"
    kind, evidence = detect_kind(path, options)
    if kind == "pheno" and Path(path).is_file():  # a pipe can be read only once
        table = read_traits(path, options=options)
        if proportion_columns(table.data) == list(table.data):
            return "q", "each row sums to 1"
    return kind, evidence


def describe(
    read: SampleTable | KinshipTable | Genotypes, kind: str, evidence: str, offer: Offer[Any]
) -> Inspection:
    """What was ``read`` as the input ``kind``, and why its IDs were chosen from ``offer``."""
    if isinstance(read, SampleTable):
        found = _of_table(read)
    else:
        found = _of_kinship(read) if isinstance(read, KinshipTable) else _of_genotypes(read)
    joined_by = read.source.ids_from or (offer.guess.label if offer.guess else "")
    facts = {}
    for label, text in found.facts.items():
        facts[label] = text
        if label == "IDs":
            facts |= _id_facts(offer, joined_by)
    return _with_evidence(replace(found, facts=facts), kind, evidence)


def _with_evidence(found: Inspection, kind: str, evidence: str) -> Inspection:
    opening = {"File": found.facts["File"], "Read as": f"--{kind}", "Because": evidence}
    return replace(found, facts=opening | found.facts)


def _id_facts(offer: Offer[Any], chosen: str) -> Facts:
    used = [f"{each.label}, {_why(each)}" for each in offer.candidates if each.label == chosen]
    rivals = [each for each in offer.candidates if each.label != chosen]
    others = [
        f"{each.label}, {_why(each)}"
        for each in rivals
        if each.weight >= Weight.PLAIN or each.counts_rows or each is offer.guess
    ]
    facts = {"IDs from": "".join(used[:1]), "Or from": "; ".join(others[:_SHOWN_CANDIDATES])}
    return {label: text for label, text in facts.items() if text}


def _why(candidate: Candidate) -> str:
    if candidate.weight == Weight.DECLARED:
        return "as --id-column says" if candidate.stated else "as the format has it"
    if candidate.weight == Weight.NAMED:
        return "placed as PLINK's are" if candidate.pair else "named like IDs"
    if candidate.counts_rows:
        return "which only counts the rows"
    distinct = len(candidate.ids.unique())
    values = "whole numbers" if candidate.numbers else "names"
    return (
        f"whose {values} all differ"
        if distinct == len(candidate.ids)
        else f"with {distinct:,} different {values}"
    )


def _opening(source: Source, size: str) -> Facts:
    return {"File": source.name, "Format": source.format, "Size": size}


def _first_ids(ids: pd.Index, has_ids: bool) -> Facts:
    return {"IDs": listed(ids) if has_ids else "none; the rows follow --ids or the genotype file"}


def _of_table(table: SampleTable) -> Inspection:
    data, ids = table.data, table.data.index.unique()
    records = f" in {len(data):,} records" if len(ids) < len(data) else ""
    size = f"{counted(len(ids), 'individual')}{records}, {counted(data.shape[1], 'column')}"
    facts = _opening(table.source, size) | _first_ids(ids, table.has_ids)
    facts["Missing"] = f"{int(data.isna().sum().sum()):,} of {data.size:,} values"
    rows = [(name, _type(table, name), data[name].isna().sum(), _values(data[name])) for name in data]
    columns = pd.DataFrame(rows, columns=["column", "type", "missing", "values"])
    problems = [Note(text, subject=name, level="warning") for name, text in table.problems.items()]
    return Inspection(facts, (*table.source.notes, *problems), columns)


def _type(table: SampleTable, name: str) -> str:
    if name in table.problems:
        return "unusable"
    if table.roles.get(name) == "label" and table.data[name].dtype == np.float64:
        return "ID or design"
    return table.roles.get(name) or ("number" if table.data[name].dtype == np.float64 else "text")


def _values(column: pd.Series) -> str:
    if column.dtype != np.float64:
        return listed(column.dropna().unique(), 3)
    return f"{column.min():g} to {column.max():g}" if column.count() else ""


def _of_kinship(kinship: KinshipTable) -> Inspection:
    values, n = kinship.values, len(kinship.ids)
    facts = _opening(kinship.source, f"{n:,} by {n:,}") | _first_ids(kinship.ids, kinship.has_ids)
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
    facts = _opening(places.source, counted(len(places.markers), "marker"))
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
    facts = _opening(source, size) | _first_ids(genotypes.samples, genotypes.has_ids)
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

"""Finds the individuals that every input holds."""

from dataclasses import dataclass

import pandas as pd

from mmr2.errors import InputError
from mmr2.notes import Note
from mmr2.study.ids.likely_matches import likely_matches, unjoined
from mmr2.study.inputs import Inputs
from mmr2.study.kinships.pedigree import PedigreeKinship
from mmr2.study.row_order import ids_of, name_rows
from mmr2.wording import counted, listed

Matches = dict[str, list[tuple[str, str]]]

_SHOWN_REASONS = 8
LEFT_OUT = "IDs left out"
"""The subject of the note that counts them."""


@dataclass(frozen=True)
class Alignment:
    """``inputs`` all carry IDs.

    ``samples`` has a row for each ID seen: id, in_<input>…, included, reason, likely_match.
    """

    inputs: Inputs
    individuals: pd.Index
    samples: pd.DataFrame
    notes: tuple[Note, ...]


def align(inputs: Inputs, *, candidates: bool = False) -> Alignment:
    """With ``candidates``, everyone who is in every kinship is included, whatever else is lacking."""
    inputs, order_notes = name_rows(inputs)
    tables = inputs.tables
    roles = ("pheno", "geno", *inputs.kinships, "q", "p", "covariates")
    ids = {name: ids_of(tables[name]) for name in roles if name in tables}
    _check_unique(inputs, ids)
    matches = _likely_matches(ids)
    samples = _sample_table(inputs, ids, matches, candidates)
    included = pd.Index(samples["id"][samples["included"]])
    if included.empty:
        raise InputError(" ".join([f"No ID is in every input. {count_reasons(samples)}.", *_hints(matches)]))
    # Genotype order lets blocks be used as they are read.
    order = ids.get("geno", included).append(included).unique()
    said = (*inputs.notes, *order_notes, *left_out_notes(samples), *_hints(matches))
    return Alignment(inputs, order[order.isin(included)], samples, said)


def left_out_notes(samples: pd.DataFrame) -> tuple[Note, ...]:
    count = int((~samples["included"]).sum())
    return (Note(f"{counted(count, 'ID')} left out: {count_reasons(samples)}.", subject=LEFT_OUT),) * (
        count > 0
    )


def _likely_matches(ids: dict[str, pd.Index]) -> Matches:
    """For each other input, its IDs that resemble one that only the trait table has."""
    pheno = ids["pheno"].tolist()
    found = {name: likely_matches(pheno, index.tolist()) for name, index in ids.items() if name != "pheno"}
    return {name: pairs for name, pairs in found.items() if pairs}


def _hints(matches: Matches) -> list[Note]:
    return [unjoined(pairs, "pheno", name) for name, pairs in matches.items()]


def _check_unique(inputs: Inputs, ids: dict[str, pd.Index]) -> None:
    for name, index in ids.items():
        by_record = name == "pheno" or (name == "covariates" and index.equals(ids["pheno"]))
        if index.has_duplicates and not by_record:
            hint = " Put covariates that vary by record in the trait file." if name == "covariates" else ""
            raise InputError(
                f"{inputs.sources[name].name} repeats the IDs {listed(index[index.duplicated()].unique())}; "
                f"each individual may appear once.{hint}"
            )


def _sample_table(
    inputs: Inputs, ids: dict[str, pd.Index], matches: Matches, candidates: bool
) -> pd.DataFrame:
    # A pedigree's ancestors are not worth listing as left out.
    pedigrees = [role for role, table in inputs.kinships.items() if isinstance(table, PedigreeKinship)]
    seen = ids["pheno"].append([ids[role] for role in ids if candidates or role not in pedigrees]).unique()
    samples = pd.DataFrame({"id": seen} | {f"in_{name}": seen.isin(index) for name, index in ids.items()})
    needed = (
        {each.role for each in inputs.plan}
        if candidates
        else ids.keys() - {"geno"}
        if inputs.single_step
        else ids
    )
    faults = {f"not in {name}": ~samples[f"in_{name}"] for name in ids if name in needed}
    for name, table in (("q", inputs.q), ("p", inputs.p)):
        if table is not None and not candidates:
            faults[f"missing value in {name}"] = seen.isin(table.data.index[table.data.isna().any(axis=1)])
    rows = pd.DataFrame(faults).to_numpy()
    reasons = ["; ".join(text for text, found in zip(faults, row, strict=True) if found) for row in rows]
    partners = {a: b for pairs in matches.values() for pair in pairs for a, b in (pair, pair[::-1])}
    likely = [partners.get(name, "") for name in seen]
    return samples.assign(included=~rows.any(axis=1), reason=reasons, likely_match=likely)


def count_reasons(samples: pd.DataFrame) -> str:
    """How many IDs were left out for each of the commonest reasons."""
    reasons = samples["reason"][~samples["included"]].str.replace("; ", " and ").value_counts()
    counts = "; ".join(f"{count:,} {reason}" for reason, count in reasons.head(_SHOWN_REASONS).items())
    return counts + "; and others, as samples.tsv shows" * (len(reasons) > _SHOWN_REASONS)

"""Finds the individuals that every input holds."""

from dataclasses import dataclass

import pandas as pd

from mmr2.errors import InputError
from mmr2.study.inputs import Inputs
from mmr2.wording import counted, listed


@dataclass(frozen=True)
class Alignment:
    """``inputs`` all carry IDs. ``samples`` has a row for each ID seen: id, in_<input>…, included, reason."""

    inputs: Inputs
    individuals: pd.Index
    samples: pd.DataFrame
    notes: tuple[str, ...]


def align(inputs: Inputs) -> Alignment:
    ids = _ids_by_input(inputs)
    _check_unique(inputs, ids)
    _check_overlap(inputs, ids)
    samples = _sample_table(inputs, ids)
    included = pd.Index(samples["id"][samples["included"]])
    if included.empty:
        raise InputError(f"No ID is in every input. {_count_reasons(samples)}.")
    # Genotype order lets blocks be used as they are read.
    order = ids.get("geno", ids["pheno"]).unique()
    left_out = len(samples) - len(included)
    notes = (f"{counted(left_out, 'ID')} left out: {_count_reasons(samples)}.",) if left_out else ()
    return Alignment(inputs, order[order.isin(included)], samples, notes)


def _ids_by_input(inputs: Inputs) -> dict[str, pd.Index]:
    ids = {"pheno": inputs.pheno.data.index}
    if inputs.geno is not None:
        ids["geno"] = inputs.geno.samples
    if inputs.kinship is not None:
        ids["kinship"] = inputs.kinship.ids
    tables = {"q": inputs.q, "p": inputs.p, "covariates": inputs.covariates}
    return ids | {name: table.data.index for name, table in tables.items() if table is not None}


def _check_unique(inputs: Inputs, ids: dict[str, pd.Index]) -> None:
    for name, index in ids.items():
        by_record = name == "pheno" or (name == "covariates" and index.equals(ids["pheno"]))
        if index.has_duplicates and not by_record:
            hint = " Put covariates that vary by record in the trait file." if name == "covariates" else ""
            raise InputError(
                f"{inputs.sources[name].name} repeats the IDs {listed(index[index.duplicated()].unique())}; "
                f"each individual may appear once.{hint}"
            )


def _check_overlap(inputs: Inputs, ids: dict[str, pd.Index]) -> None:
    for name, index in ids.items():
        if not index.isin(ids["pheno"]).any():
            first, second = inputs.pheno.source.name, inputs.sources[name].name
            raise InputError(
                f"No IDs in common between {first} ({listed(ids['pheno'].unique())}) and {second} "
                f"({listed(index)}). Check the ID columns; --id-column chooses one."
            )


def _sample_table(inputs: Inputs, ids: dict[str, pd.Index]) -> pd.DataFrame:
    seen = ids["pheno"].append(list(ids.values())).unique()
    samples = pd.DataFrame({"id": seen} | {f"in_{name}": seen.isin(index) for name, index in ids.items()})
    faults = {f"not in {name}": ~samples[f"in_{name}"] for name in ids}
    for name, table in (("q", inputs.q), ("p", inputs.p)):
        if table is not None:
            faults[f"missing value in {name}"] = seen.isin(table.data.index[table.data.isna().any(axis=1)])
    rows = pd.DataFrame(faults).to_numpy()
    reasons = ["; ".join(text for text, found in zip(faults, row, strict=True) if found) for row in rows]
    return samples.assign(included=~rows.any(axis=1), reason=reasons)


def _count_reasons(samples: pd.DataFrame) -> str:
    reasons = samples["reason"][~samples["included"]].str.replace("; ", " and ").value_counts()
    return "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())

"""Names the rows of inputs that have no IDs, and says how."""

from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.traits.id_list import IdList
from mmr2.io.types import Genotypes, KinshipTable, SampleTable
from mmr2.notes import Note
from mmr2.study.inputs import Inputs

Input: TypeAlias = SampleTable | KinshipTable | Genotypes


def ids_of(given: Input) -> pd.Index:
    if isinstance(given, SampleTable):
        return given.data.index
    return given.ids if isinstance(given, KinshipTable) else given.samples


def name_rows(inputs: Inputs) -> tuple[Inputs, tuple[Note, ...]]:
    """The inputs, all with IDs, and notes on those that were matched by row order."""
    bare = {name: given for name, given in inputs.tables.items() if not given.has_ids}
    if not bare:
        listed = inputs.ids
        if listed is not None and not any(ids_of(each).equals(listed.ids) for each in inputs.tables.values()):
            raise InputError(
                "--ids is not needed: every input has a column of IDs that matches. Leave it out."
            )
        return inputs, ()
    order = _order(inputs, bare)
    ids, source = order.ids, order.source
    for role, given in bare.items():
        _check_length(role, given, order)
    names = list(dict.fromkeys(given.source.name for given in bare.values() if given.source is not source))
    note = Note(
        f"{' and '.join(names)} {'has' if len(names) == 1 else 'have'} no IDs. "
        f"Individuals were matched by row order to {source.name}.",
        subject="IDs",
    )
    named = {name: _named(given, ids) for name, given in bare.items()}
    return inputs.with_tables(named), (note,) if names else ()


def _order(inputs: Inputs, bare: dict[str, Input]) -> IdList:
    geno, pheno = inputs.geno, inputs.pheno
    if inputs.ids is not None:
        return inputs.ids
    if geno is not None and geno.has_ids:
        return IdList(geno.samples, geno.source)
    if len(bare) == len(inputs.tables):
        first = geno or pheno
        return IdList(ids_of(first), first.source)
    # As in GEMMA, genotypes without IDs follow the rows of the trait file.
    if geno is not None and pheno.has_ids and pheno.data.index.is_unique:
        return IdList(pheno.data.index, pheno.source)
    raise InputError(
        f"{next(iter(bare.values())).source.name} has no IDs, and no genotype file gives the order of its "
        "rows. Give --ids a file that lists the IDs in that order, or name a column of IDs, as in "
        f"--id-column {next(iter(bare))}=COLUMN."
    )


def _check_length(role: str, given: Input, order: IdList) -> None:
    if len(ids_of(given)) != len(order.ids):
        raise InputError(
            f"{given.source.name} has no IDs and {len(ids_of(given)):,} individuals, so it cannot be matched "
            f"by row order to the {len(order.ids):,} of {order.source.name}. Give --ids a file that lists "
            f"its IDs in order, or give --id-column {role}=COLUMN if it has them. Empty lines are not "
            "counted: write NA for a missing value."
        )


def _named(given: Input, ids: pd.Index) -> Input:
    if isinstance(given, SampleTable):
        return replace(given, data=given.data.set_axis(ids), has_ids=True)
    if isinstance(given, KinshipTable):
        return replace(given, ids=ids, has_ids=True)
    return replace(given, samples=ids, has_ids=True)

"""Reads every input of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from mmr2 import io
from mmr2.errors import InputError
from mmr2.io.structure.read import matching_columns, proportion_columns, structure_from_columns
from mmr2.io.traits.id_list import IdList
from mmr2.io.traits.read import with_note
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source
from mmr2.wording import listed


@dataclass(frozen=True)
class Inputs:
    pheno: SampleTable
    geno: Genotypes | None = None
    q: SampleTable | None = None
    p: SampleTable | None = None
    kinship: KinshipTable | None = None
    covariates: SampleTable | None = None
    ids: IdList | None = None
    """Names the rows of the inputs that have no IDs."""

    @property
    def tables(self) -> dict[str, SampleTable | KinshipTable | Genotypes]:
        """The inputs that were given, other than ``ids``."""
        return {name: given for name, given in vars(self).items() if given is not None and name != "ids"}

    @property
    def sources(self) -> dict[str, Source]:
        return {name: given.source for name, given in vars(self).items() if given is not None}


def read_inputs(
    *,
    pheno: Any,
    geno: Any,
    map: Any,
    q: Any,
    p: Any,
    kinship: Any,
    covariates: Any,
    options: io.ReadOptions,
    pedigree: Any = None,
    ids: Any = None,
    q_column: Sequence[str] = (),
    factors: Sequence[str] = (),
) -> Inputs:
    def read(reader: Any, source: Any, **more: Any) -> Any:
        return None if source is None else reader(source, options=options, **more)

    if map is not None and geno is None:
        raise InputError("--map describes markers, but no genotypes were given. Add --geno.")
    if pedigree is not None and kinship is not None:
        raise InputError("--pedigree and --kinship both give K. Leave out one of them.")
    # Small files first, so that a mistake in one shows before the genotypes are parsed.
    traits = read(io.read_traits, pheno)
    tables = {
        "q": read(io.read_structure, q, columns=q_column),
        "p": read(io.read_components, p),
        "covariates": read(io.read_covariates, covariates, factors=factors),
        "kinship": read(io.read_kinship, kinship),
        "ids": read(io.read_ids, ids),
    }
    if q_column and q is None:
        traits, tables["q"] = _split_off_structure(traits, q_column)
    known = traits.data.index if traits is not None and traits.has_ids else ()
    genotypes = read(io.read_genotypes, geno, map=map, known_samples=known)
    if traits is None and genotypes is not None:
        traits = genotypes.traits
    if traits is None:
        raise InputError(
            "No traits were given. Add --pheno, or use PLINK genotypes whose .fam holds a trait."
        )
    if pedigree is not None:
        from mmr2.study.pedigree import pedigree_kinship  # loads scipy.sparse

        tables["kinship"] = pedigree_kinship(pedigree, options=options, among=traits.data.index)
    return Inputs(_with_structure_hint(traits), genotypes, **tables)


def _split_off_structure(
    traits: SampleTable | None, patterns: Sequence[str]
) -> tuple[SampleTable, SampleTable]:
    """The trait table without the columns that are Q, and Q."""
    if traits is None:
        raise InputError("--q-column names columns of the trait file or the Q file. Add --pheno or --q.")
    names = matching_columns(traits, patterns)
    roles = {name: role for name, role in traits.roles.items() if name not in names}
    rest = replace(traits, data=traits.data.drop(columns=names), roles=roles)
    return rest, structure_from_columns(traits, names)


def _with_structure_hint(traits: SampleTable) -> SampleTable:
    if names := proportion_columns(traits.data.drop(columns=list(traits.roles))):
        return with_note(traits, f"{listed(names)} sum to 1. If they are Q, name them with --q-column.")
    return traits

"""Reads every input of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mmr2.errors import InputError
from mmr2.io.genotypes.read import read_genotypes
from mmr2.io.kinship.read import read_kinship
from mmr2.io.options import ReadOptions
from mmr2.io.structure.read import (
    matching_columns,
    proportion_columns,
    read_components,
    read_structure,
    structure_from_columns,
)
from mmr2.io.traits.id_list import IdList, read_ids
from mmr2.io.traits.read import read_covariates, read_traits, with_note
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source
from mmr2.notes import Note
from mmr2.study.options import StudyInputs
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


def read_inputs(given: StudyInputs, options: ReadOptions, factors: Sequence[str] = ()) -> Inputs:
    def read(reader: Callable[..., Any], source: object, **more: object) -> Any:
        return None if source is None else reader(source, options=options, **more)

    if given.map is not None and given.geno is None:
        raise InputError("--map describes markers, but no genotypes were given. Add --geno.")
    if given.pedigree is not None and given.kinship is not None:
        raise InputError("--pedigree and --kinship both give K. Leave out one of them.")
    # Small files first, so that a mistake in one shows before the genotypes are parsed.
    traits = read(read_traits, given.pheno)
    tables = {
        "q": read(read_structure, given.q, columns=given.q_column),
        "p": read(read_components, given.p),
        "covariates": read(read_covariates, given.covariates, factors=factors),
        "kinship": read(read_kinship, given.kinship),
        "ids": read(read_ids, given.ids),
    }
    if given.q_column and given.q is None:
        traits, tables["q"] = _split_off_structure(traits, given.q_column)
    known = traits.data.index if traits is not None and traits.has_ids else ()
    genotypes = read(read_genotypes, given.geno, map=given.map, known_samples=known)
    if traits is None and genotypes is not None:
        traits = genotypes.traits
    if traits is None:
        raise InputError(
            "No traits were given. Add --pheno, or use PLINK genotypes whose .fam holds a trait."
        )
    if given.pedigree is not None:
        from mmr2.study.pedigree import pedigree_kinship  # loads scipy.sparse

        tables["kinship"] = pedigree_kinship(given.pedigree, options=options, among=traits.data.index)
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
        return with_note(
            traits, Note(f"{listed(names)} sum to 1.", "If they are Q, name them with --q-column.")
        )
    return traits

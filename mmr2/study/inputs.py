"""Reads every input of a study."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mmr2.errors import InputError
from mmr2.io.genotypes.read import read_genotypes
from mmr2.io.genotypes.samples import offer_genotypes
from mmr2.io.ids.offer import Offer, Weight
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.kinship.read import offer_kinship, offer_matrix
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.structure.read import (
    matching_columns,
    offer_components,
    offer_structure,
    proportion_columns,
    structure_from_columns,
)
from mmr2.io.traits.id_list import IdList, read_ids
from mmr2.io.traits.read import offer_as_read, offer_covariates, offer_traits, with_note
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source, TableSource
from mmr2.notes import Note
from mmr2.study.ids.id_list import offer_id_list
from mmr2.study.ids.settle import settle
from mmr2.study.kinships.pedigree import pedigree_kinship
from mmr2.study.kinships.plan import GIVEN, SINGLE_STEP, PlannedKinship, plan_kinships
from mmr2.study.options import StudyInputs
from mmr2.wording import listed

_TABLES = ("pheno", "geno", "q", "p", "covariates")


@dataclass(frozen=True)
class Inputs:
    pheno: SampleTable
    geno: Genotypes | None = None
    q: SampleTable | None = None
    p: SampleTable | None = None
    kinships: Mapping[str, KinshipTable] = field(default_factory=dict)
    """By role: ``kinship``, or for several ``kinship_NAME``."""
    covariates: SampleTable | None = None
    ids: IdList | None = None
    """Names the rows of the inputs that have no IDs."""
    more_sources: Mapping[str, Source] = field(default_factory=dict)
    """The file of --id-map."""
    notes: tuple[Note, ...] = ()
    """On how the IDs were joined."""
    plan: tuple[PlannedKinship, ...] = ()

    @classmethod
    def of(cls, tables: Mapping[str, Any], **rest: Any) -> "Inputs":
        return cls(tables["pheno"], **rest).with_tables(tables)

    def with_tables(self, tables: Mapping[str, Any]) -> "Inputs":
        """With these inputs, by role, in place of its own."""
        kinships = {role: table for role, table in tables.items() if isinstance(table, KinshipTable)}
        others = {role: table for role, table in tables.items() if role not in kinships}
        return replace(self, kinships={**self.kinships, **kinships}, **others)

    @property
    def tables(self) -> dict[str, SampleTable | KinshipTable | Genotypes]:
        """The inputs that were given, other than ``ids``."""
        given = {role: getattr(self, role) for role in _TABLES} | dict(self.kinships)
        return {role: given[role] for role in _in_order(self.kinships) if given.get(role) is not None}

    @property
    def single_step(self) -> bool:
        return any(each.kind == SINGLE_STEP for each in self.plan)

    @property
    def sources(self) -> dict[str, Source]:
        ids = {} if self.ids is None else {"ids": self.ids.source}
        return {name: given.source for name, given in self.tables.items()} | ids | dict(self.more_sources)


def _in_order(kinships: Iterable[str]) -> tuple[str, ...]:
    return ("pheno", "geno", "q", "p", *kinships, "covariates", "ids")


def read_inputs(given: StudyInputs, options: ReadOptions, used: Collection[str] = ()) -> Inputs:
    """``used`` are the columns that are named as covariates, weights or environments."""
    options, id_map = with_id_map_read(options)
    offers = offer_inputs(given, options, used)
    if "pheno" not in offers:
        raise InputError(
            "No traits were given. Add --pheno, or use PLINK genotypes whose .fam holds a trait."
        )
    settled = settle(offers, options)
    tables = settled.tables
    if given.q_column and given.q is None:
        tables["pheno"], tables["q"] = _split_off_structure(tables["pheno"], given.q_column)
    tables["pheno"] = _with_structure_hint(tables["pheno"])
    return Inputs.of(tables, more_sources=id_map, notes=settled.notes, plan=plan_kinships(given))


def offer_inputs(
    given: StudyInputs, options: ReadOptions, used: Collection[str] = ()
) -> dict[str, Offer[Any]]:
    """Every input that was given, read but not yet named."""
    _check_together(given)
    read = [each for each in plan_kinships(given) if each.source is not None]
    alone = not read and sum(vars(given)[role] is not None for role in _in_order(())) == 1
    readers: dict[str, Callable[[Any], Offer[Any]]] = {
        "pheno": lambda source: offer_traits(source, options, used=[*used, *given.q_column], alone=alone),
        "q": lambda source: offer_structure(source, options, given.q_column),
        "p": lambda source: offer_components(source, options),
        "covariates": lambda source: offer_covariates(source, options, used=used, alone=alone),
        "ids": lambda source: offer_id_list(read_ids(source, options=options)),
    }
    # Small files first, so that a mistake in one shows before the genotypes are parsed.
    offers = {role: how(vars(given)[role]) for role, how in readers.items() if vars(given)[role] is not None}
    offers |= {
        each.role: offer_kinship(each.source, options, each.role) for each in read if each.kind == GIVEN
    }
    if given.geno is not None:
        known = offers["pheno"].likely_ids() if "pheno" in offers else []
        genotypes = read_genotypes(given.geno, map=given.map, options=options, known_samples=known)
        offers["geno"] = offer_genotypes(genotypes, options)
        if "pheno" not in offers and genotypes.traits is not None:
            offers["pheno"] = offer_as_read(genotypes.traits, DETECT)
    for each in (each for each in read if each.kind != GIVEN):
        offers[each.role] = _offer_pedigree(each.source, options.for_input("pedigree"), offers.get("pheno"))
    return {role: offers[role] for role in _in_order(each.role for each in read) if role in offers}


def _check_together(given: StudyInputs) -> None:
    if given.map is not None and given.geno is None:
        raise InputError("--map describes markers, but no genotypes were given. Add --geno.")
    if given.q_column and given.q is None and given.pheno is None:
        raise InputError("--q-column names columns of the trait file or the Q file. Add --pheno or --q.")


def _offer_pedigree(
    source: TableSource, options: ReadOptions, pheno: Offer[Any] | None
) -> Offer[KinshipTable]:
    known = set() if pheno is None else {*pheno.likely_ids(Weight.COUNTING)}
    if isinstance(options.id_map, Mapping):
        known |= {old for old, new in options.id_map.items() if new in known}
    return offer_matrix(pedigree_kinship(source, options=options, known=known), options)


def _split_off_structure(traits: SampleTable, patterns: Sequence[str]) -> tuple[SampleTable, SampleTable]:
    """The trait table without the columns that are Q, and Q."""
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

"""Reads every input of a study."""

from dataclasses import dataclass
from typing import Any

from mmr2 import io
from mmr2.errors import InputError
from mmr2.io.types import Genotypes, KinshipTable, SampleTable, Source


@dataclass(frozen=True)
class Inputs:
    pheno: SampleTable
    geno: Genotypes | None = None
    q: SampleTable | None = None
    p: SampleTable | None = None
    kinship: KinshipTable | None = None
    covariates: SampleTable | None = None

    @property
    def sources(self) -> dict[str, Source]:
        return {name: given.source for name, given in vars(self).items() if given is not None}


def read_inputs(
    *, pheno: Any, geno: Any, map: Any, q: Any, p: Any, kinship: Any, covariates: Any, options: io.ReadOptions
) -> Inputs:
    def read(reader: Any, source: Any) -> Any:
        return None if source is None else reader(source, options=options)

    if map is not None and geno is None:
        raise InputError("--map describes markers, but no genotypes were given. Add --geno.")
    # Small files first, so that a mistake in one shows before the genotypes are parsed.
    traits = read(io.read_traits, pheno)
    tables = {
        "q": read(io.read_structure, q),
        "p": read(io.read_components, p),
        "covariates": read(io.read_covariates, covariates),
        "kinship": read(io.read_kinship, kinship),
    }
    genotypes = None if geno is None else io.read_genotypes(geno, map=map, options=options)
    if traits is None and genotypes is not None:
        traits = genotypes.traits
    if traits is None:
        raise InputError(
            "No traits were given. Add --pheno, or use PLINK genotypes whose .fam holds a trait."
        )
    return Inputs(traits, genotypes, **tables)

"""``load_study``: from files or tables to an aligned study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.io.options import ReadOptions, as_codes
from mmr2.markers import MarkerSet
from mmr2.study.align import Alignment, align
from mmr2.study.inputs import read_inputs
from mmr2.study.options import Count, StudyOptions
from mmr2.study.phenotypes import sort_columns
from mmr2.study.relationships import Relationships
from mmr2.study.study import Study
from mmr2.wording import as_names


def load_study(
    *,
    pheno: Any = None,
    geno: Any = None,
    map: Any = None,
    q: Any = None,
    p: Any = None,
    kinship: Any = None,
    pedigree: Any = None,
    covariates: Any = None,
    ids: Any = None,
    q_column: str | Sequence[str] = (),
    covariate: str | Sequence[str] = (),
    factor: str | Sequence[str] = (),
    weights: str | None = None,
    by: str | None = None,
    replicates: str = "mean",
    line_effect: bool = True,
    pcs: Count = 3,
    standardise_pcs: bool = False,
    groups: Count | None = None,
    kinship_method: str = "vanraden",
    zero_negatives: bool = False,
    repair_kinship: bool = False,
    kinship_as_given: bool = False,
    maf: float = 0.05,
    max_missing: float = 0.2,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    ploidy: int | None = None,
    id_column: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    na_values: str | Sequence[str] = (),
    real_values: str | Sequence[str] = (),
    sheet: str | None = None,
    geno_format: str | None = None,
    kinship_format: str | None = None,
    markers_in: str | None = None,
    geno_coding: str | None = None,
    alleles_from: str | None = None,
    vcf_field: str | None = None,
) -> Study:
    """Read the inputs and join them by ID.

    Parameters
    ----------
    pheno, geno, map, q, p, kinship, covariates : path or DataFrame
        Traits, genotypes, marker positions, ancestry proportions, principal components, kinship and
        covariates. K and P come from the markers when not given.
    pedigree : path or DataFrame
        Individual, parent, parent. Its numerator relationship matrix stands in for ``kinship``.
    ids : path or list of str
        The IDs, in order, of the inputs that have none. By default the genotypes'.
    q_column : str or list of str
        The columns that are Q, in ``q`` or else in ``pheno``: proportions, or one column of group labels.
    covariate, factor : str or list of str
        Columns of ``pheno`` or ``covariates`` to use as covariates, in place of those that the files
        declare. A ``factor`` is categorical even when it holds numbers.
    weights : str
        The column that gives each record the residual variance σe² / weight.
    by : str
        The column whose levels are analysed apart.
    replicates : {"mean", "records"}
        With repeated IDs, analyse adjusted line means or the records themselves.
    line_effect : bool
        With records, give every model an independent effect of the line.
    pcs : int or "auto"
        Principal components in P; "auto" chooses by BIC for each trait.
    standardise_pcs : bool
        Scale markers to unit variance before the PCA, as Sun (2008) did.
    groups : int or "auto"
        Estimate Q from the markers, with this many groups.
    kinship_method : str
        The estimator of K from markers.
    zero_negatives, repair_kinship : bool
        Set K's negative entries, or its negative eigenvalues, to zero.
    kinship_as_given : bool
        Do not add the constant that keeps the likelihood of a centred K bounded.
    maf, max_missing : float
        A marker needs this minor allele frequency, and at most this share of missing calls.
    seed : int
        Seeds ancestry estimation, permutations and the bootstrap.
    threads : int
        Threads for blocks of markers; by default one per core.
    client : distributed.Client
        Run blocks of markers on this dask cluster.
    id_column, separator, decimal, encoding, header, na_values, real_values, sheet
        Override what is detected in tables; see docs/inputs.md.
    ploidy, geno_format, kinship_format, markers_in, geno_coding, alleles_from, vcf_field
        Override what is detected in genotypes and kinship; see docs/inputs.md.
    """
    options = StudyOptions(
        pcs=pcs,
        standardise_pcs=standardise_pcs,
        groups=groups,
        maf=maf,
        max_missing=max_missing,
        kinship_method=kinship_method,
        zero_negatives=zero_negatives,
        repair_kinship=repair_kinship,
        kinship_as_given=kinship_as_given,
        covariate=as_names(covariate),
        factor=as_names(factor),
        replicates=replicates,
        line_effect=line_effect,
        weights=weights,
        by=by,
        seed=seed,
    )
    reading = ReadOptions(
        ploidy=ploidy,
        id_column=id_column,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header=header,
        na_values=as_codes(na_values),
        real_values=as_codes(real_values),
        sheet=sheet,
        geno_format=geno_format,
        kinship_format=kinship_format,
        markers_in=markers_in,
        geno_coding=geno_coding,
        alleles_from=alleles_from,
        vcf_field=vcf_field,
    )
    inputs = read_inputs(
        pheno=pheno,
        geno=geno,
        map=map,
        q=q,
        p=p,
        kinship=kinship,
        pedigree=pedigree,
        covariates=covariates,
        ids=ids,
        q_column=as_names(q_column),
        factors=options.factor,
        options=reading,
    )
    return _assemble(align(inputs), options, reading, Runner(threads, client))


def _assemble(alignment: Alignment, options: StudyOptions, reading: ReadOptions, runner: Runner) -> Study:
    inputs, individuals = alignment.inputs, alignment.individuals
    phenotypes = sort_columns(inputs, individuals, options)
    relationships = _relationships(alignment, options, runner)
    q = phenotypes.q if inputs.q is None else inputs.q.data.loc[individuals]
    notes = [note for source in inputs.sources.values() for note in source.notes]
    notes += [*alignment.notes, *phenotypes.notes]
    if options.groups is not None and inputs.q is not None:
        raise InputError("--groups estimates Q, but a Q was given too. Leave out one of them.")
    if (ancestry := relationships.ancestry) is not None:
        q, notes = ancestry.q, [*notes, *ancestry.notes]
    return Study(
        individuals=individuals,
        samples=alignment.samples,
        q=q,
        notes=tuple(dict.fromkeys(notes)),
        options=options,
        reading=reading,
        sources=inputs.sources,
        phenotypes=phenotypes,
        genotypes=inputs.geno,
        relationships=relationships,
    )


def _relationships(alignment: Alignment, options: StudyOptions, runner: Runner) -> Relationships:
    inputs, individuals = alignment.inputs, alignment.individuals
    markers = kinship = None
    if inputs.geno is not None:
        columns = inputs.geno.samples.get_indexer(individuals)
        markers = MarkerSet(
            inputs.geno.dosages, columns, inputs.geno.ploidy, options.maf, options.max_missing
        )
    if inputs.kinship is not None:
        rows = inputs.kinship.ids.get_indexer(individuals)
        kinship = np.asarray(inputs.kinship.values[np.ix_(rows, rows)], float)
    return Relationships(individuals, options, runner, markers, kinship, _given_p(alignment, options))


def _given_p(alignment: Alignment, options: StudyOptions) -> pd.DataFrame | None:
    p = alignment.inputs.p
    if p is None:
        return None
    if options.pcs != "auto" and options.pcs > p.data.shape[1]:
        raise InputError(
            f"{p.source.name} holds {p.data.shape[1]} principal components, but --pcs is {options.pcs}. "
            f"Give --pcs {p.data.shape[1]}."
        )
    return p.data.loc[alignment.individuals]

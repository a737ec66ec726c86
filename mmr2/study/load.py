"""``load_study``: from files or tables to an aligned study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mmr2.compute.runner import Client, Runner
from mmr2.declared import Count, documented, typed_inputs
from mmr2.errors import InputError
from mmr2.io.options import ReadOptions
from mmr2.io.types import GenotypeSource, IdMapSource, IdSource, KinshipSource, TableSource
from mmr2.notes import in_order
from mmr2.study.align import Alignment, align
from mmr2.study.ancestry import fit_ancestry
from mmr2.study.call_rates import without_poorly_called
from mmr2.study.inputs import Inputs, read_inputs
from mmr2.study.options import StudyInputs, StudyOptions
from mmr2.study.phenotypes import named_columns, sort_columns
from mmr2.study.relating import relate
from mmr2.study.row_order import ids_of
from mmr2.study.study import Study


@documented(StudyInputs, StudyOptions, ReadOptions)
def load_study(
    *,
    pheno: TableSource | None = None,
    geno: GenotypeSource | None = None,
    map: TableSource | None = None,
    q: TableSource | None = None,
    p: TableSource | None = None,
    kinship: KinshipSource | None = None,
    pedigree: TableSource | None = None,
    covariates: TableSource | None = None,
    ids: IdSource | None = None,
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
    transform: str = "none",
    threads: int | None = None,
    client: Client | None = None,
    ploidy: int | None = None,
    id_column: str | Sequence[str] | Mapping[str, str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    na_values: str | Sequence[str] | Mapping[str, object] = (),
    real_values: str | Sequence[str] | Mapping[str, object] = (),
    sheet: str | None = None,
    geno_format: str | None = None,
    kinship_format: str | None = None,
    markers_in: str | None = None,
    geno_coding: str | None = None,
    alleles_from: str | None = None,
    vcf_field: str | None = None,
    id_map: IdMapSource | None = None,
    id_pattern: str | None = None,
    trait_column: str | None = None,
    value_column: str | None = None,
    min_depth: int = 0,
    map_unit: str | None = None,
    max_missing_individual: float = 0.5,
    kinship_term: str | Sequence[str] = (),
    single_step: bool = False,
    random: str | Sequence[str] = (),
    environment: str | None = None,
    interaction: str | None = None,
    engine: str = "auto",
) -> Study:
    """Read the inputs, which are paths or DataFrames, and join them by ID.

    Parameters
    ----------
    threads : int
        Threads for blocks of markers; by default one per core.
    client : distributed.Client
        Run blocks of markers on this dask cluster.
    """
    arguments = dict(locals())
    options, reading = StudyOptions.among(arguments), ReadOptions.among(arguments)
    inputs = read_inputs(StudyInputs.among(arguments), reading, named_columns(options))
    alignment = align(inputs) if single_step else without_poorly_called(align(inputs), options)
    study = _assemble(alignment, options, reading, Runner(threads, client))
    return replace(study, _given=typed_inputs(**vars(StudyInputs.among(arguments))))


def _assemble(alignment: Alignment, options: StudyOptions, reading: ReadOptions, runner: Runner) -> Study:
    inputs, individuals = alignment.inputs, alignment.individuals
    phenotypes = sort_columns(inputs, individuals, options)
    relationships, kinship_notes = relate(inputs, individuals, options, runner)
    q = phenotypes.q if inputs.q is None else inputs.q.data.loc[individuals]
    notes = [note for source in inputs.sources.values() for note in source.notes]
    notes += [*alignment.notes, *phenotypes.notes, *kinship_notes]
    if options.groups is not None and inputs.q is not None:
        raise InputError("--groups estimates Q, but a Q was given too. Leave out one of them.")
    ancestry = None
    if options.groups is not None:
        if inputs.single_step:
            raise InputError("--groups needs genotypes for everyone, so it cannot go with --single-step.")
        if relationships.markers is None:
            raise InputError(
                "--groups estimates Q from the markers, but no genotypes were given. Add --geno."
            )
        ancestry = fit_ancestry(relationships.markers, individuals, options, runner)
        q, notes = ancestry.q, [*notes, *ancestry.notes]
    return Study(
        individuals=individuals,
        samples=alignment.samples,
        q=q,
        notes=in_order(notes),
        options=options,
        reading=reading,
        sources=inputs.sources,
        phenotypes=phenotypes,
        genotypes=inputs.geno,
        relationships=relationships,
        ancestry=ancestry,
        threads=runner.threads,
        client=runner.client,
        inputs=inputs if _has_candidates(inputs, len(individuals)) else None,
    )


def _has_candidates(inputs: Inputs, count: int) -> bool:
    return bool(inputs.plan) and all(len(ids_of(inputs.tables[each.role])) > count for each in inputs.plan)

"""From the inputs to the ``Relationships`` of some individuals."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.io.types import Genotypes, KinshipTable
from mmr2.markers import MarkerSet
from mmr2.notes import Note
from mmr2.study.call_rates import poorly_called
from mmr2.study.inputs import Inputs
from mmr2.study.kinships.plan import ADDITIVE, DOMINANCE, SINGLE_STEP
from mmr2.study.kinships.single_step import SingleStep, single_step
from mmr2.study.options import StudyOptions
from mmr2.study.relationships import Relationships
from mmr2.wording import counted, listed


def relate(
    inputs: Inputs, individuals: pd.Index, options: StudyOptions, runner: Runner
) -> tuple[Relationships, list[Note]]:
    """There are markers only if everyone has genotypes."""
    geno, step, notes = inputs.geno, None, list[Note]()
    kinships: dict[str, Floats | None] = {}
    for each in inputs.plan:
        if each.source is None:
            kinships[each.name] = None
        elif each.kind == SINGLE_STEP:
            assert geno is not None
            joined = _single_step(inputs.kinships[each.role], geno, individuals, options, runner)
            kinships[each.name], step, notes = joined
        else:
            table = inputs.kinships[each.role]
            kinships[each.name] = table.among(table.ids.get_indexer(individuals))
    markers = None
    if geno is not None and step is None and individuals.isin(geno.samples).all():
        markers = _markers(geno, individuals, options)
        if geno.ploidy != 2 and any(each.kind == DOMINANCE for each in inputs.plan):
            raise InputError(f"--kinship-term dominance is for diploids, but the ploidy is {geno.ploidy}.")
    if len(kinships) > 1:
        hint = "--kinship-term additive adds the markers' own." * (
            markers is not None and ADDITIVE not in kinships
        )
        notes.append(Note(f"K stands for {listed(kinships, 10)} together, each with its own variance.", hint))
    p = _given_p(inputs, individuals, options)
    relationships = Relationships(individuals, options, markers, kinships, p, step)
    if options.engine != "iterative":
        return relationships, notes
    from mmr2.study.iterative.relationships import ImplicitRelationships, needs_matrix, refusal

    if needs := needs_matrix(relationships):
        raise refusal(needs)
    return ImplicitRelationships.like(relationships), notes


def _markers(geno: Genotypes, individuals: pd.Index, options: StudyOptions) -> MarkerSet:
    columns = geno.samples.get_indexer(individuals)
    return MarkerSet(geno.dosages, columns, geno.ploidy, options.maf, options.max_missing)


def _single_step(
    pedigree: KinshipTable, geno: Genotypes, individuals: pd.Index, options: StudyOptions, runner: Runner
) -> tuple[Floats, SingleStep, list[Note]]:
    """Genotyped relatives count whether or not they are among the ``individuals``."""
    typed = geno.samples[geno.samples.isin(pedigree.ids)]
    if len(typed) < 2:
        raise InputError(
            f"--single-step needs genotyped members of {pedigree.source.name}, and found {len(typed)}."
        )
    poor, warnings = poorly_called(geno, typed, options, "the genotypes of ")
    typed = typed[~typed.isin(poor)]
    markers, everyone = _markers(geno, typed, options), individuals.append(typed).unique()
    genomic = Relationships(typed, StudyOptions(kinship_method=options.kinship_method), markers).kinship(
        runner
    )
    expected = pedigree.among(pedigree.ids.get_indexer(everyone))
    joined = single_step(expected, genomic, markers, everyone.get_indexer(typed), np.arange(len(individuals)))
    text = (
        f"The single-step kinship joins the pedigree and markers of {counted(len(typed), 'individual')}; "
        f"{(~individuals.isin(typed)).sum():,} without genotypes count through the pedigree. "
        "Markers cannot be scanned under it."
    )
    return *joined, [*warnings, Note(text, subject=SINGLE_STEP)]


def _given_p(inputs: Inputs, individuals: pd.Index, options: StudyOptions) -> pd.DataFrame | None:
    if (p := inputs.p) is None:
        return None
    if options.pcs != "auto" and options.pcs > p.data.shape[1]:
        raise InputError(
            f"{p.source.name} holds {p.data.shape[1]} principal components, but --pcs is {options.pcs}. "
            f"Give --pcs {p.data.shape[1]}."
        )
    return p.data.reindex(individuals)

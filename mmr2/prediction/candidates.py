"""Widens a study to everyone in its kinships."""

from dataclasses import replace

import pandas as pd

from mmr2.compute.runner import Runner
from mmr2.notes import Note, in_order, warning
from mmr2.study.align import LEFT_OUT, align, count_reasons, left_out_notes
from mmr2.study.ancestry import fit_ancestry
from mmr2.study.call_rates import REASON, poorly_called
from mmr2.study.inputs import Inputs
from mmr2.study.kinships.plan import SINGLE_STEP
from mmr2.study.phenotypes import with_covariates_of
from mmr2.study.relating import relate
from mmr2.study.study import Study
from mmr2.wording import counted, listed


def with_candidates(study: Study) -> Study:
    """The study with everyone in its kinships, for prediction. Q and P are NaN for those who lack them.

    The records stay the same. What comes from the markers is made again, among everyone.
    """
    if (inputs := study.inputs) is None:
        return study
    options, runner = study.options, Runner(study.threads, study.client)
    alignment = align(inputs, candidates=True)
    individuals, samples, geno = alignment.individuals, alignment.samples, inputs.geno
    typed, said, outdated = individuals[:0], [*alignment.notes], list[Note]()
    if geno is not None and not inputs.single_step:
        typed, needed = individuals[individuals.isin(geno.samples)], bool(study.relationships.from_markers)
        poor, notes = poorly_called(geno, typed, options, "" if needed else "the genotypes of ")
        typed, said = typed[~typed.isin(poor) | typed.isin(study.individuals)], [*said, *notes]
        outdated += [each for each in study.notes if notes and each.remedy == notes[0].remedy]
        if needed:
            lost = samples["id"].isin(individuals.difference(typed))
            samples.loc[lost, ["included", "reason"]], individuals = (False, REASON), typed
    # Beside given kinships, genotypes serve only those who have them.
    partly = 0 < len(typed) < len(individuals)
    relationships, kinship_notes = relate(
        replace(inputs, geno=None) if partly else inputs, individuals, options, runner
    )
    markers = relationships.markers
    if partly:
        markers = (own := relate(replace(inputs, plan=()), typed, options, runner)[0]).markers
        if own.has_p:
            relationships = replace(relationships, given_p=own.p(runner).reindex(individuals))
    q, ancestry = study.q if inputs.q is None else inputs.q.data, study.ancestry
    outdated += [
        *(ancestry.notes if ancestry else ()),
        *(each for each in study.notes if each.subject == SINGLE_STEP),
    ]
    if ancestry is not None and markers is not None:
        ancestry = fit_ancestry(markers, typed, options, runner)
        q, said = ancestry.q, [*said, *ancestry.notes]
    added = individuals[~individuals.isin(study.individuals)]
    said = [*(each for each in study.notes if each not in outdated), *said, *kinship_notes]
    said = [*(each for each in said if each.subject != LEFT_OUT), *left_out_notes(samples)]
    return replace(
        study,
        individuals=individuals,
        samples=samples,
        q=None if q is None else q.reindex(individuals),
        notes=in_order([*said, *_unused_records(study, inputs, added)]),
        phenotypes=with_covariates_of(added, study.phenotypes, inputs, individuals, options),
        relationships=relationships,
        ancestry=ancestry,
        inputs=None,
    )


def _unused_records(study: Study, inputs: Inputs, added: pd.Index) -> list[Note]:
    values = inputs.pheno.data[list(study.phenotypes.default_traits)].dropna(how="all")
    if (ids := added[added.isin(values.index)]).empty:
        return []
    text = (
        f"The records of {counted(len(ids), 'individual')} ({listed(ids)}) are not used, and they are "
        f"predicted as if they had none: {count_reasons(study.samples[study.samples['id'].isin(ids)])}."
    )
    return [warning(text, "To use them, complete that input or leave it out.", subject="records")]

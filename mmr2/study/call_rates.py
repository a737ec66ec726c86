"""Leaves out the individuals with too few calls, who would otherwise count as average genotypes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.compute.runner import Span, split
from mmr2.errors import InputError
from mmr2.io.types import Genotypes
from mmr2.notes import Note, warning
from mmr2.study.align import Alignment
from mmr2.study.options import StudyOptions
from mmr2.wording import counted, listed

REASON = "too many missing calls"
# A first look takes this many stretches of markers. Only a share near the limit needs them all.
_STRETCHES, _STRETCH, _NEAR = 40, 50, 0.25
_BLOCK_CELLS = 1 << 22


def without_poorly_called(alignment: Alignment, options: StudyOptions) -> Alignment:
    genotypes, individuals = alignment.inputs.geno, alignment.individuals
    if genotypes is None:
        return alignment
    poor, notes = poorly_called(genotypes, individuals, options)
    samples = alignment.samples.copy()
    samples.loc[samples["id"].isin(poor), ["included", "reason"]] = False, REASON
    kept = individuals[~individuals.isin(poor)]
    return replace(alignment, individuals=kept, samples=samples, notes=(*alignment.notes, *notes))


def poorly_called(
    genotypes: Genotypes, individuals: pd.Index, options: StudyOptions, lost: str = ""
) -> tuple[pd.Index, tuple[Note, ...]]:
    """Those with too few calls, and a warning. ``lost`` says what is left out, if not they themselves."""
    if (limit := options.max_missing_individual) == 1:
        return individuals[:0], ()
    columns, count = genotypes.samples.get_indexer(individuals), len(genotypes.markers)
    stretches = split(0, count, _STRETCH)

    def gaps_in(spans: list[Span]) -> Iterator[Mask]:
        return (np.isnan(genotypes.dosages.read(*span, columns)) for span in spans)

    first_look = np.concatenate(list(gaps_in(stretches[:: -(-len(stretches) // _STRETCHES)])))
    typed = np.asarray(~first_look.all(axis=0))
    shares = _missing_shares([first_look], typed, options)
    if len(stretches) > _STRETCHES and (shares > limit * (1 - _NEAR)).any():
        shares = _missing_shares(
            gaps_in(split(0, count, max(1, _BLOCK_CELLS // len(columns)))), typed, options
        )
    poor = individuals[shares > limit]
    text = f"{counted(len(poor), 'individual')} with over {limit:.0%} of calls missing"
    if len(poor) == len(individuals):
        raise InputError(f"{genotypes.source.name} has only {text}. Raise --max-missing-individual.")
    remedy = "--max-missing-individual sets the limit."
    note = warning(f"Left out {lost}{text}: {listed(poor, 10)}.", remedy, subject=genotypes.source.name)
    return poor, (note,) * (len(poor) > 0)


def _missing_shares(blocks: Iterable[Mask], typed: Mask, options: StudyOptions) -> Floats:
    """Over the markers that mostly worked among the ``typed``: a failed assay is no individual's fault."""
    worked, everywhere, markers = np.zeros(len(typed)), np.zeros(len(typed)), np.zeros(2)
    for gaps in blocks:
        good = gaps[:, typed].sum(axis=1) <= max(options.max_missing, 0.5) * typed.sum()
        worked += gaps[good].sum(axis=0)
        everywhere += gaps.sum(axis=0)
        markers += good.sum(), len(gaps)
    return np.asarray(worked / markers[0] if markers[0] else everywhere / max(markers[1], 1))

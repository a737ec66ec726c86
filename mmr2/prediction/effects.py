"""Marker effects, solved back from the BLUPs.

Where K = WDW′/c, with W the centred dosages, û = σ²KZ′Py = Wa for a = σ²DW′Z′Py/c (Strandén and Garrick
2009). Under single-step the genotyped have û = σ²G*TZ′Py, in the terms of `SingleStep`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.io.effects.read import MarkerWeights
from mmr2.io.types import MARKER_COLUMNS, Genotypes
from mmr2.markers import PASSED, MarkerSet
from mmr2.notes import Note, warning
from mmr2.prediction.solver import Estimate
from mmr2.scores.matching import match_markers
from mmr2.scores.pairing import pair_markers
from mmr2.study.kinships.plan import ADDITIVE, SINGLE_STEP
from mmr2.study.relationships import Relationships
from mmr2.wording import counted, listed

_BLOCK_CELLS = 1 << 21
_SUBJECT = "marker effects"
Key = tuple[str, str]


@dataclass(frozen=True, eq=False)
class _EffectJob:
    markers: MarkerSet
    scores: Floats
    standardised: bool

    def __call__(self, start: int, stop: int) -> tuple[Ints, Floats, float, bool]:
        """The markers that passed, DW′ ``scores``, their part of c, and whether a call is missing."""
        block = self.markers.block(start, stop, double=True)
        variances = self.markers.ploidy * block.frequency * (1 - block.frequency)
        weights = 1 / variances if self.standardised else np.ones(len(variances))
        return (
            start + np.flatnonzero(block.status == PASSED),
            block.centred @ self.scores * weights[:, None],
            float(variances @ weights),
            bool((block.called < self.markers.n_individuals).any()),
        )


def marker_effects(
    estimates: Mapping[Key, Estimate],
    relationships: Relationships,
    genotypes: Genotypes | None,
    runner: Runner,
) -> tuple[dict[Key, pd.DataFrame], list[Note]]:
    """A table of weights for each estimate, or none and the reason."""
    if genotypes is None:
        return {}, []
    if reason := _not_linear(relationships):
        return {}, [_none_because(reason)]
    step, names = relationships.single_step, list(relationships.kinships)
    name, markers = (ADDITIVE, relationships.markers) if step is None else (SINGLE_STEP, step.markers)
    assert markers is not None
    scores = np.column_stack(
        [each.reml.values[names.index(name)] * each.scores for each in estimates.values()]
    )
    standardised = relationships.options.kinship_method == "standardised"
    job = _EffectJob(markers, scores if step is None else step.slope * step.descent @ scores, standardised)
    spans = markers.spans(max(1, _BLOCK_CELLS // markers.n_individuals))
    rows, sums, divisors, gaps = zip(*runner.map(job, spans, "Marker effects"), strict=True)
    if standardised and any(gaps):
        return {}, [_none_because("with missing calls, a standardised kinship is not linear in the dosages")]
    table, naming = _named(genotypes, np.concatenate(rows))
    effects = np.concatenate(sums) / sum(divisors)
    others = len(genotypes.samples) - markers.n_individuals if any(gaps) else 0
    notes = [*naming, *_limits(name, names, others)]
    return {key: table.assign(beta=column) for key, column in zip(estimates, effects.T, strict=True)}, notes


def _not_linear(relationships: Relationships) -> str:
    options = relationships.options
    if relationships.single_step is None and ADDITIVE not in relationships.from_markers:
        return "no kinship is the markers' own additive one, which --kinship-term additive would add"
    if options.kinship_method not in ("vanraden", "standardised"):
        return f"they need --kinship-method vanraden or standardised, not {options.kinship_method}"
    return "after --zero-negatives, gebv is not linear in the dosages" * options.zero_negatives


def _none_because(reason: str) -> Note:
    return Note(f"There are no marker effects: {reason}.", subject=_SUBJECT)


def _limits(name: str, names: list[str], others: int) -> Iterator[Note]:
    if len(names) > 1:
        yield Note(
            f"The marker effects give the {name} part of gebv alone, without that of "
            f"{listed(each for each in names if each != name)}.",
            subject=_SUBJECT,
        )
    if others:
        yield Note(
            f"The genotypes hold {counted(others, 'individual')} outside the kinship. `mmr2 score` counts "
            "them in the mean that fills a missing call, so its scores can differ a little from gebv.",
            subject=_SUBJECT,
        )


def _named(genotypes: Genotypes, rows: Ints) -> tuple[pd.DataFrame, list[Note]]:
    """The markers, under names by which `mmr2 score` finds each of them again."""
    names = genotypes.markers["marker"].astype("string")
    vague = (names.duplicated(keep=False) | names.isna()).to_numpy()[rows]
    table = genotypes.markers.iloc[rows][list(MARKER_COLUMNS)].reset_index(drop=True)
    if not vague.any():
        return table, []
    places = table["chrom"].astype("string") + ":" + table["pos"].astype("string")
    renamed = table.assign(
        marker=table["marker"].mask(vague & places.notna() & (_lost(table, genotypes)), places)
    )
    lost, notes = _lost(renamed, genotypes), []
    if count := int((places.isin(renamed["marker"]) & vague & ~lost).sum()):
        text = f"{counted(count, 'marker')} without a name of their own are called chrom:pos in the effects."
        notes.append(Note(text, subject=_SUBJECT))
    if lost.any():
        text = (
            f"`mmr2 score` cannot tell {counted(int(lost.sum()), 'marker')} from others by name or place "
            f"({listed(table['marker'][lost].unique())}), so its scores will differ from gebv."
        )
        notes.append(warning(text, "Give each marker a name of its own.", subject=_SUBJECT))
    return renamed.assign(marker=renamed["marker"].mask(lost, table["marker"])), notes


def _lost(table: pd.DataFrame, genotypes: Genotypes) -> np.ndarray:
    """Which rows of ``table`` would be left out of a score of the same genotypes."""
    places = table[["marker", "chrom", "pos"]].astype("string")
    weights = MarkerWeights(
        table.assign(beta=1.0), genotypes.source, places.mask(places.notna()), pd.Series(True, table.index)
    )
    matched = match_markers(weights, genotypes.markers, pair_markers(weights, genotypes).pairs, "auto")
    return np.asarray(matched["sign"] != 1)

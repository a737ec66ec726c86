"""Polygenic scores from genotypes and marker weights, at several p-value thresholds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.display import notebook_html
from mmr2.errors import InputError
from mmr2.io import Genotypes, ReadOptions, Source, read_genotypes
from mmr2.io.effects.fields import DOSAGE_WEIGHTS
from mmr2.io.effects.read import MarkerWeights, read_marker_weights
from mmr2.io.types import GenotypeSource, TableSource
from mmr2.markers import centre
from mmr2.notes import Note, in_order, warning
from mmr2.progress import track
from mmr2.scores.matching import AMBIGUOUS_CHOICES, LEFT_OUT, USED, match_markers
from mmr2.scores.pairing import pair_markers
from mmr2.wording import check_choice, check_range, counted, listed

DEFAULT_THRESHOLDS = (5e-8, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0)
_BLOCK_CELLS = 2**23


@dataclass(frozen=True, eq=False, repr=False)
class ComputedScores:
    """Scores made from genotypes.

    Attributes
    ----------
    table
        A row for each individual, indexed by ID, and a column for each threshold.
    thresholds
        ``score``, its ``p_threshold`` and its number of ``markers``.
    markers
        Each row of the weights with its ``status``.
    marker_counts
        The number of markers of each status, and their ``total``.
    """

    table: pd.DataFrame
    thresholds: pd.DataFrame
    markers: pd.DataFrame
    marker_counts: Mapping[str, int]
    sources: Mapping[str, Source]
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        return f"{counted(self.table.shape[1], 'score')} for {counted(len(self.table), 'individual')}"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), self.thresholds, notes=self.notes)


def compute_scores(
    geno: GenotypeSource,
    marker_weights: TableSource,
    *,
    map: TableSource | None = None,
    p_threshold: float | Sequence[float] = (),
    ambiguous: str = "auto",
    marker_column: Mapping[str, str] | None = None,
    **reading: Any,
) -> ComputedScores:
    """Sum each individual's effect alleles times their weights. A missing call takes the marker's mean.

    Parameters
    ----------
    geno, map
        Genotypes in any format, and their positions if those are needed to match the markers.
    marker_weights
        A scan's table, or summary statistics with a marker, an effect allele and an effect.
    p_threshold
        Each gives a score from the markers whose p-value is at most this. The default is 12 from 5e-8 to 1.
    ambiguous : {"auto", "keep", "drop"}
        What to do with A/T and C/G markers; "auto" drops them if other markers show a change of strand.
    marker_column
        Columns of the weights whose names are not known, such as ``{"effect_allele": "Allele2"}``.
    **reading
        Overrides for what the readers detect, as in `mmr2.load_study`.
    """
    options = ReadOptions(**reading)
    return read_and_score(geno, marker_weights, map, p_threshold, ambiguous, marker_column, options)[0]


def read_and_score(
    geno: GenotypeSource,
    marker_weights: TableSource,
    map: TableSource | None,
    p_threshold: float | Sequence[float],
    ambiguous: str,
    marker_column: Mapping[str, str] | None,
    options: ReadOptions,
    known_samples: Collection[str] = (),
) -> tuple[ComputedScores, Genotypes]:
    check_choice("--ambiguous", ambiguous, AMBIGUOUS_CHOICES)
    asked = list(dict.fromkeys(np.atleast_1d(p_threshold).tolist()))
    for threshold in asked:
        check_range("--p-threshold", threshold, 0, 1)
    weights = read_marker_weights(marker_weights, options, marker_column or {})
    genotypes = read_genotypes(geno, map=map, options=options, known_samples=known_samples)
    _check_alleles(weights, genotypes)
    pairs, by_position = pair_markers(weights, genotypes)
    markers = match_markers(weights, genotypes.markers, pairs, ambiguous)
    tally = markers["status"].value_counts()
    counts = {"total": len(markers)} | {status: int(tally.get(status, 0)) for status in USED + LEFT_OUT}
    used = markers[markers["sign"] != 0].sort_values("row")
    if used.empty:
        raise InputError(
            f"No marker of {weights.source.name} ({listed(markers['marker'], 3)}) can be used with "
            f"{genotypes.source.name} ({listed(genotypes.markers['marker'], 3)}): {_tally(counts, LEFT_OUT)}."
            + f" Its positions are in {genotypes.map_unit}, so only names can match."
            * (genotypes.map_unit != "bp")
        )
    # Without a p-value, a marker enters only the score of all markers.
    p_values = used["p_value"].fillna(1).to_numpy()
    thresholds, skipped = _thresholds(p_values, asked, weights.source.name)
    sums = _sum_alleles(genotypes, used, p_values[:, None] <= thresholds["p_threshold"].to_numpy())
    table = pd.DataFrame(sums, genotypes.samples.rename("id"), list(thresholds["score"]))
    on_scores = [Note(text, subject="scores") for text in skipped]
    notes = in_order(
        [*weights.source.notes, *_matching_notes(counts, by_position), *_action_notes(used), *on_scores]
    )
    sources = {"geno": genotypes.source, "marker_weights": weights.source}
    return ComputedScores(
        table, thresholds, markers.drop(columns=["row", "size", "sign"]), counts, sources, notes
    ), genotypes


def _check_alleles(weights: MarkerWeights, genotypes: Genotypes) -> None:
    if weights.table["effect_allele"].isna().all() and genotypes.markers["effect_allele"].notna().any():
        raise InputError(
            f"{weights.source.name} does not say which allele each effect is for, so its sign is unknown. "
            "Name that column with --marker-column effect_allele=COLUMN."
        )
    if DOSAGE_WEIGHTS[0] in weights.table and genotypes.ploidy != 2:
        raise InputError(
            f"{weights.source.name} has dominant, recessive or other weights for the genotypes of diploids, "
            f"but {genotypes.source.name} has ploidy {genotypes.ploidy}. "
            "Give effects per copy, or check --ploidy."
        )


def _thresholds(p_values: Floats, asked: list[float], name: str) -> tuple[pd.DataFrame, list[str]]:
    limits = asked or DEFAULT_THRESHOLDS
    rows = [(f"p<={limit:.10g}", float(limit), int((p_values <= limit).sum())) for limit in limits]
    table = pd.DataFrame(rows, columns=["score", "p_threshold", "markers"])
    empty = table["markers"] == 0
    if empty.all():
        raise InputError(
            f"No usable marker of {name} has a p-value within --p-threshold; the smallest is "
            f"{p_values.min():.3g}, where a missing one counts as 1."
        )
    if not asked:
        return table[~empty].drop_duplicates("markers").reset_index(drop=True), []
    notes = [f"No marker has {listed(table['score'][empty])}, so that score is left out."] * bool(empty.any())
    return table[~empty].reset_index(drop=True), notes


def _sum_alleles(genotypes: Genotypes, used: pd.DataFrame, included: Any) -> Floats:
    """(individuals, thresholds). ``used`` is in the genotypes' order; ``included`` is (used, thresholds)."""
    rows, sizes, signs, betas = (used[name].to_numpy() for name in ("row", "size", "sign", "beta"))
    by_genotype = used.reindex(columns=list(DOSAGE_WEIGHTS)).to_numpy(float)
    step = max(1, _BLOCK_CELLS // len(genotypes.samples))
    sums = np.zeros((len(genotypes.samples), included.shape[1]))
    blocks = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // step)) + 1)
    for block in track(blocks, "Scoring", len(blocks)):
        values = _copies(genotypes, rows[block], sizes[block], signs[block])
        special = np.isfinite(by_genotype[block, 0])
        values[special] = _genotype_values(values[special], by_genotype[block][special])
        mean, _ = centre(values)
        effects = np.where(special, 1, betas[block])[:, None] * included[block]
        sums += values.T @ effects + mean @ effects
    return sums


def _copies(genotypes: Genotypes, rows: Ints, sizes: Ints, signs: Ints) -> Floats:
    """(weights, individuals) copies of each effect allele."""
    start = int(rows[0])
    dosages = genotypes.dosages.read(start, int((rows + sizes).max()))
    copies = dosages[rows - start].astype(float)
    for further in range(1, int(sizes.max())):
        copies[sizes > further] += dosages[rows[sizes > further] - start + further]
    return np.asarray(np.subtract(genotypes.ploidy, copies, out=copies, where=signs[:, None] < 0))


def _genotype_values(copies: Floats, weights: Floats) -> Floats:
    """A fractional dosage lies between the two nearest genotypes, as in PLINK."""
    none, one, two = weights.T[:, :, None]
    return np.asarray(one + np.where(copies < 1, none - one, two - one) * np.abs(copies - 1))


def _action_notes(used: pd.DataFrame) -> Iterator[Note]:
    if DOSAGE_WEIGHTS[0] in used and (count := int(used[DOSAGE_WEIGHTS[0]].notna().sum())):
        yield Note(
            f"Scored by genotype and not per copy, as the file says: {counted(count, 'weight')}.",
            subject="markers",
        )


def _tally(counts: Mapping[str, int], statuses: Sequence[str]) -> str:
    return ", ".join(
        f"{counts[status]:,} {status.replace('_', ' ')}" for status in statuses if counts[status]
    )


def _matching_notes(counts: Mapping[str, int], by_position: bool) -> Iterator[Note]:
    used, left_out = sum(counts[status] for status in USED), _tally(counts, LEFT_OUT)
    yield Note(
        f"Of {counted(counts['total'], 'marker')} with weights, {used:,} were used ({_tally(counts, USED)})"
        + (f" and {counts['total'] - used:,} left out ({left_out})." if left_out else "."),
        subject="markers",
    )
    if by_position:
        yield warning(
            "No marker matched by name, so they were matched by position.",
            "Check the genome builds.",
            subject="markers",
        )
    if counts["not_one_marker"]:
        yield warning(
            f"Left out {counted(counts['not_one_marker'], 'weight')} of haplotypes or interactions.",
            "The score is not the published one.",
            subject="markers",
        )
    if counts["taken_as_swapped"]:
        yield warning(
            f"At {counted(counts['taken_as_swapped'], 'marker')} the two sides each name a different single "
            "allele, so the effect allele was taken for the one not counted. That needs a common strand.",
            "Give both alleles in either file; PLINK writes them with include-alt.",
            subject="markers",
        )
    if counts["alleles_unknown"]:
        yield warning(
            f"The alleles of {counted(counts['alleles_unknown'], 'marker')} are not named on both sides, so "
            "the genotypes were taken to count the effect allele.",
            "If in doubt, give the alleles in --map.",
            subject="markers",
        )

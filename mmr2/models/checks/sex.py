"""Markers on a sex chromosome, in a model that does not hold sex."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.markers import MarkerSet
from mmr2.notes import Note, warning
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import listed

_PREFIX = re.compile(r"^(chromosome|chrom|chr|ch|lg|bta|ssc|oar|gga|eca|cfa)[ _.-]?(?=.)")
_SEX_CHROMOSOME = re.compile(r"[xyzw][12]?|xy|zw")
_OTHER_NUMERAL = re.compile(r"x?(i{1,3}|iv|vi{0,3}|ix)")
_SEX_NAME = re.compile(r"(?<![a-z])(sex[eo]?|gender|geschlecht|(fe)?males?)(?![a-z])")
_SEX_LABELS = ({"m", "f"}, {"male", "female"})
_RUNS, _RUN_LENGTH = 8, 25
# As shares of the heterozygosity that random mating would give.
_INBRED, _HEMIZYGOUS = 0.25, 0.1
_EXPLAINED = 0.7


@dataclass(frozen=True, eq=False)
class SexChromosomes:
    names: tuple[str, ...]
    hemizygous: Floats
    """1 for each of the study's individuals that has hardly a heterozygous call on them, else 0."""

    @classmethod
    def unaccounted(cls, study: Study) -> "SexChromosomes | None":
        """None when there are none, sex is named in the model, or inbreeding hides sex from the calls."""
        if study.markers is None or _names_sex(study):
            return None
        chromosomes = study.marker_table["chrom"]
        if not (names := _sex_chromosomes(list(chromosomes.dropna().unique()))):
            return None
        sexed = chromosomes.isin(names).to_numpy()
        others = np.flatnonzero(sexed if sexed.all() else ~sexed)
        if _heterozygosity(study.markers, others).mean() < _INBRED:
            return None
        return cls(names, (_heterozygosity(study.markers, np.flatnonzero(sexed)) < _HEMIZYGOUS).astype(float))

    def warning(self, data: TraitData) -> Note | None:
        """None when a covariate of any name separates the sexes that the calls show."""
        sexes, x = self.hemizygous[data.rows][data.records.owner], data.null_design.to_numpy(float)
        basis = np.linalg.qr(x).Q
        if np.ptp(sexes) > 0 and (sexes - basis @ (basis.T @ sexes)).var() < (1 - _EXPLAINED) * sexes.var():
            return None
        return warning(
            f"There are markers on a sex chromosome ({listed(self.names)}), but sex is not in the model. If "
            "the trait differs between the sexes, they can all look associated with it.",
            "Unless all are of one sex, give it as a covariate, such as --factor sex.",
        )


def _sex_chromosomes(names: list[str]) -> tuple[str, ...]:
    stems = {name: _PREFIX.sub("", str(name).lower()) for name in names}
    present = set(stems.values())
    if {"u", "v", "w"} <= present:  # lettered linkage groups
        return ()
    roman = any(_OTHER_NUMERAL.fullmatch(stem) for stem in present)
    return tuple(
        name
        for name, stem in stems.items()
        if _SEX_CHROMOSOME.fullmatch(stem) and not (roman and stem == "x")
    )


def _names_sex(study: Study) -> bool:
    phenotypes = study.phenotypes
    columns: dict[str, pd.Series] = dict(phenotypes.covariates.items())
    if study.options.by is not None:
        columns[study.options.by] = phenotypes.environments
    return any(
        _SEX_NAME.search(str(name).lower())
        or {str(label).lower() for label in column.dropna().unique()[:3]} in _SEX_LABELS
        for name, column in columns.items()
    )


def _heterozygosity(markers: MarkerSet, rows: Ints) -> Floats:
    """Of each individual, over that of random mating, in a few runs of the markers in ``rows``."""
    runs = []
    for start in np.unique(rows[:: -(-len(rows) // _RUNS)]).tolist():
        stop = min(start + _RUN_LENGTH, markers.n_markers)
        runs.append(markers.read(start, stop)[np.isin(np.arange(start, stop), rows)])
    shares = np.concatenate(runs) / markers.ploidy
    called = ~np.isnan(shares)
    frequency = np.nansum(shares, axis=1) / np.maximum(called.sum(axis=1), 1)
    expected = (1 - frequency**markers.ploidy - (1 - frequency) ** markers.ploidy) @ called
    return np.asarray((np.abs(shares - 0.5) < 0.35).sum(axis=0) / np.maximum(expected, 1e-9))

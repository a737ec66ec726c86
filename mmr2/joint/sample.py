"""The traits of a joint model, side by side, on everyone who has at least one of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.errors import InputError
from mmr2.lmm.design import independent_columns
from mmr2.lmm.model import SPARE_INDIVIDUALS
from mmr2.lmm.records import Records, relative
from mmr2.notes import Note, about_traits, warning
from mmr2.study.trait_data import TraitData
from mmr2.wording import counted, listed

JOINT = "joint"
"""What stands for the traits together in a ``trait`` column and in the names of files."""
# A sum of traits that was rounded in its file still leaves a little of its variance.
_DEPENDENT = 1e-4
_PATTERNS_CHECKED = 50
_FEW_SHARED = 20


@dataclass(frozen=True, eq=False)
class Sample:
    """n individuals and t traits. ``y`` (n, t) is NaN where a value is missing."""

    each: Sequence[TraitData]
    rows: Ints
    y: Floats
    nulls: Sequence[Floats]
    """Each trait's intercept and covariates (n, p), which under --by can differ."""
    weights: Floats
    units: Sequence[object]
    """Equal for traits that share their unit."""
    averaged: bool
    """Whether ``weights`` are a mean of different ones."""

    @classmethod
    def of(cls, each: Sequence[TraitData], units: Sequence[object], *, adjusted_means: bool) -> "Sample":
        """The ``adjusted_means`` of a trial bring weights of their own, which need not agree."""
        rows = np.unique(np.concatenate([data.rows for data in each]))
        y, weights = np.full((2, len(rows), len(each)), np.nan)
        nulls = [np.zeros((len(rows), data.null_design.shape[1])) for data in each]
        for trait, data in enumerate(each):
            _check_kind(data)
            places = rows.searchsorted(data.rows[data.records.owner])
            y[places, trait], weights[places, trait] = data.y, data.records.weights
            nulls[trait][places] = data.null_design.to_numpy(float)
        common, differing = _common_weights(weights)
        if differing.any() and not adjusted_means:
            raise InputError(
                "--joint takes one weight for each individual, but --weights gives some individuals "
                f"different ones in {listed(data.name for data in compress(each, differing))}. Leave "
                "out --weights."
            )
        return cls(each, rows, y, nulls, common, units, bool(differing.any()))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(data.name for data in self.each)

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.y)

    @property
    def common(self) -> Floats:
        """(t,) the effects that count as equal: each trait's SD, pooled among traits of one unit."""
        variances = pd.Series(np.nanvar(self.y, axis=0, ddof=1))
        groups = [self.units.index(unit) for unit in self.units]
        return np.asarray(variances.groupby(groups).transform("mean") ** 0.5)

    def as_one(self, ids: pd.Index) -> TraitData:
        """These individuals as those of one trait, from which a Problem takes Q, P, K and the markers."""
        count = len(self.rows)
        return replace(
            self.each[0],
            name=JOINT,
            rows=self.rows,
            y=np.nanmean(self.y, axis=1),
            records=Records(np.arange(count), self.weights),
            null_design=pd.DataFrame({self.each[0].null_design.columns[0]: 1.0}, ids[self.rows]),
            notes=(),
        )

    def designs(self, columns: Floats) -> list[Floats]:
        """Each trait's covariates beside ``columns`` (n, k). InputError if the model cannot be fitted."""
        designs = [np.column_stack([null, columns]) for null in self.nulls]
        for name, rows, design in zip(self.names, self.observed.T, designs, strict=True):
            rank = int(independent_columns(design[rows]).sum())
            if rows.sum() < (needed := rank + len(designs) + SPARE_INDIVIDUALS):
                raise InputError(
                    f"Too few individuals have {name!r}: {rows.sum()}, and {len(designs)} traits with {rank} "
                    f"fixed effects need at least {needed}. Leave it out, or use fewer traits or covariates."
                )
        for traits in self._measured_together():
            self._check_independent(traits, designs)
        return designs

    @property
    def notes(self) -> Iterator[Note]:
        yield from about_traits({data.name: data.notes for data in self.each})
        if self.averaged:
            text = "A line's adjusted means have one weight in all traits, the geometric mean of their own."
            yield Note(text, subject=JOINT)
        observed, names = self.observed.astype(int), self.names
        if lacking := int((observed == 0).any(axis=1).sum()):
            yield Note(
                f"Of {counted(len(observed), 'individual')}, {lacking:,} lack some of the traits. The values "
                "that they have are used.",
                subject=JOINT,
            )
        pairs = [(f"{names[j]} with {names[k]}", observed[:, j] @ observed[:, k]) for j, k in self.pairs]
        if apart := [pair for pair, shared in pairs if shared == 0]:
            yield Note(
                f"No individual has both traits of {listed(apart, 3)}, so only their genetic correlation can "
                "be estimated, through relatives.",
                subject=JOINT,
            )
        if thin := [pair for pair, shared in pairs if 0 < shared < _FEW_SHARED]:
            yield warning(
                f"Under {_FEW_SHARED} individuals have both traits of {listed(thin, 3)}, so their residual "
                "correlation is poorly known and can run to ±1, which distorts R²LR and the tests.",
                "Check the result without one trait of each such pair.",
                subject=JOINT,
            )

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.each)), 2))

    def _measured_together(self) -> list[tuple[int, ...]]:
        """Sets of traits, the smallest first: each alone, each pair, and those that many individuals have."""
        patterns, counts = np.unique(self.observed, axis=0, return_counts=True)
        usual = [
            tuple(np.flatnonzero(each).tolist()) for each in patterns[np.argsort(-counts)[:_PATTERNS_CHECKED]]
        ]
        return sorted({*zip(range(len(self.each))), *self.pairs, *usual}, key=lambda each: (len(each), each))

    def _check_independent(self, traits: tuple[int, ...], designs: Sequence[Floats]) -> None:
        rows = self.observed[:, traits].all(axis=1)
        x, y = np.column_stack([designs[trait][rows] for trait in traits]), self.y[rows][:, traits]
        x = x[:, independent_columns(x)]
        if len(y) < x.shape[1] + len(traits) + SPARE_INDIVIDUALS or not np.ptp(y, axis=0).all():
            return
        y = (y - y.mean(axis=0)) / y.std(axis=0)
        basis = np.linalg.qr(x).Q
        left = y - basis @ (basis.T @ y)
        if (sizes := left.std(axis=0)).min() < 1e-9:
            raise InputError(
                f"The fixed effects reproduce {self.names[traits[sizes.argmin()]]!r} exactly. Check that it "
                "is not also a covariate."
            )
        values, vectors = np.linalg.eigh((left / sizes).T @ (left / sizes) / len(y))
        if values[0] < _DEPENDENT:
            named = [self.names[trait] for trait in np.array(traits)[np.abs(vectors[:, 0]) > 1e-3]]
            how = (
                "are the same, but for their unit"
                if len(named) == 2
                else "are tied: one is a sum of the others"
            )
            raise InputError(
                f"The traits {listed(named, 20)} {how}, so --joint cannot fit them together. Leave one out."
            )


def _check_kind(data: TraitData) -> None:
    if data.records.replicated:
        raise InputError(
            "--joint needs one value of each trait for each individual, so it cannot go with --replicates "
            "records. Use --replicates mean."
        )
    if data.binary:
        raise InputError(
            f"{data.name!r} has two values only, and the tests of --joint do not hold for such a trait. Name "
            "the others with --trait, and analyse this one without --joint."
        )


def _common_weights(weights: Floats) -> tuple[Floats, Mask]:
    """One weight for each individual, and the traits whose own (n, t) differ by more than a constant."""
    logs = np.log(weights)
    seen = ~np.isnan(logs)
    within = np.nan_to_num(logs - np.nanmean(logs, axis=1, keepdims=True))
    normal = np.diag(seen.sum(axis=0)) - (seen.T / seen.sum(axis=1)) @ seen
    logs -= np.linalg.lstsq(normal, within.sum(axis=0), rcond=1e-10)[0]
    common = np.nanmean(logs, axis=1)
    return relative(np.exp(common)), np.nanmax(np.abs(logs - common[:, None]), axis=0) > 1e-6

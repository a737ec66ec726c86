"""Several traits in K's eigenbasis, where row i has the covariance dᵢVg + Ve (Zhou and Stephens 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.memory import require_memory
from mmr2.lmm.design import independent_columns
from mmr2.lmm.spectrum import DEFINITE_MARGIN, Spectrum

_LARGE_SAMPLE = 500


@dataclass(frozen=True, eq=False)
class Cells:
    """The N observed cells, trait by trait."""

    spans: list[slice]
    rotation: Floats
    """(N, n) the row of the eigenvectors for each cell's individual."""
    matrices: Sequence[Floats]
    """(N, N) each: what Vg multiplies, if there is a K, and what Ve does."""

    @classmethod
    def of(cls, spectrum: Spectrum, observed: Mask) -> "Cells":
        individuals = np.nonzero(observed.T)[1]
        rotation = _eigenvectors(spectrum, individuals)
        genetic = [(rotation * spectrum.values) @ rotation.T] if spectrum.scale else []
        spans = [slice(*span) for span in pairwise([0, *np.cumsum(observed.sum(axis=0))])]
        return cls(spans, rotation, [*genetic, (individuals == individuals[:, None]).astype(float)])


@dataclass(frozen=True, eq=False)
class Traits:
    """n individuals and t traits, with one record for each individual.

    A missing cell is a fixed effect of its own. That leaves the quadratic forms of the observed cells o, and
    log|V_oo| = log|V| + log|(V⁻¹)_mm|. Where so many are missing that it is cheaper, ``cells`` serve instead.
    """

    spectrum: Spectrum
    y: Floats
    """(n, t) least-squares residuals in ``units``, so that no sum depends on a trait's mean or unit."""
    units: Floats
    observed: Mask
    columns: Floats
    """(n, q): one for each of ``gaps`` missing cells, and then the fixed effects."""
    owner: Ints
    """(q,) the trait that each column acts on."""
    gaps: int
    cells: Cells | None

    @classmethod
    def of(cls, spectrum: Spectrum, y: Floats, designs: Sequence[Floats]) -> "Traits":
        """``y`` (n, t) is NaN where missing. Each trait has a design (n, p), of any rank."""
        observed, residuals, bases = ~np.isnan(y), np.zeros(y.shape), []
        for trait, (rows, design) in enumerate(zip(observed.T, designs, strict=True)):
            used = np.linalg.qr(design[rows][:, independent_columns(design[rows])]).Q
            centred = y[rows, trait] - y[rows, trait].mean()
            residuals[rows, trait] = centred - used @ (used.T @ centred)
            bases.append(np.zeros((len(y), used.shape[1])))
            bases[-1][rows] = used
        units, count = np.sqrt((residuals**2).sum(axis=0) / observed.sum(axis=0)), int(observed.sum())
        by_cell = count**3 < (y.size - count) ** 2 * (y.size - count + 4 * len(y))
        require_memory(count if by_cell else y.size - count, iterative=False)
        lacking, individuals = np.nonzero(~(observed | by_cell).T)
        columns = np.hstack([_eigenvectors(spectrum, individuals).T, spectrum.rotate(np.hstack(bases))])
        owner = np.append(lacking, np.repeat(np.arange(len(bases)), [each.shape[1] for each in bases]))
        cells = Cells.of(spectrum, observed) if by_cell else None
        return cls(
            spectrum, spectrum.rotate(residuals / units), units, observed, columns, owner, len(lacking), cells
        )

    def with_marker(self, rotated: Floats, traits: Ints) -> "Traits":
        """With a last column for the marker (n,) on each of ``traits``."""
        columns = np.column_stack([self.columns, *[rotated] * len(traits)])
        return replace(self, columns=columns, owner=np.append(self.owner, traits))

    @property
    def large(self) -> bool:
        """Whether every trait has enough values, for this number of traits, for asymptotic theory."""
        return bool(self.observed.sum(axis=0).min() >= _LARGE_SAMPLE * len(self.units))

    @property
    def cost(self) -> int:
        """Of one step of a search, in multiplications, roughly."""
        count = len(self.owner)
        return count**2 * (count + 4 * len(self.y)) + (len(self.cells.rotation) ** 3 if self.cells else 0)

    @cached_property
    def ranks(self) -> Ints:
        """(t,) the number of each trait's fixed effects."""
        return np.bincount(self.owner[self.gaps :])

    @cached_property
    def loadings(self) -> Floats:
        """(parts, n): the multipliers of Vg and Ve in each row, or of Ve alone when there is no K."""
        ones = np.ones(len(self.y))
        return np.array([self.spectrum.values, ones] if self.spectrum.scale else [ones])

    @cached_property
    def margin(self) -> float:
        """Under an indefinite K, Ve must hold this multiple of Vg for V to be positive definite."""
        return max(0.0, -float(self.spectrum.values.min())) / DEFINITE_MARGIN

    @cached_property
    def by_trait(self) -> list[tuple[Ints, Floats]]:
        """The places of each trait's columns, and those columns."""
        places = [np.flatnonzero(self.owner == trait) for trait in range(self.y.shape[1])]
        return [(own, self.columns[:, own]) for own in places]

    def sums(self, values: Floats) -> Floats:
        """Z′ values, for the design Z of all traits: (n, t, k) to (q, k)."""
        sums = np.empty((len(self.owner), values.shape[2]))
        for trait, (places, columns) in enumerate(self.by_trait):
            sums[places] = columns.T @ values[:, trait]
        return sums

    def fitted(self, effects: Floats) -> Floats:
        """Z effects: (q,) to (n, t)."""
        return np.column_stack([columns @ effects[places] for places, columns in self.by_trait])


def _eigenvectors(spectrum: Spectrum, individuals: Ints) -> Floats:
    if spectrum.vectors is None:
        return np.asarray(individuals[:, None] == np.arange(len(spectrum.values)), float)
    return spectrum.vectors[individuals]

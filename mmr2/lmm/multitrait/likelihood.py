"""The likelihood of several traits. In K's eigenbasis, row i has the covariance dᵢVg + Ve on its own.

That is Zhou and Stephens (2014). A missing cell is a fixed effect of its own, which leaves the quadratic
forms of the observed cells o, and log|V_oo| = log|V| + log|(V⁻¹)_mm|.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats, Ints, Mask
from mmr2.lmm.design import independent_columns
from mmr2.lmm.spectrum import DEFINITE_MARGIN, Spectrum


@dataclass(frozen=True, eq=False)
class Traits:
    """n individuals and t traits in the eigenbasis, with one record for each individual."""

    spectrum: Spectrum
    y: Floats
    """(n, t) least-squares residuals in ``units``, so that no sum depends on a trait's mean or unit."""
    units: Floats
    observed: Mask
    columns: Floats
    """(n, q): one for each missing cell, and then the fixed effects."""
    owner: Ints
    """(q,) the trait that each column acts on."""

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
        units = np.sqrt((residuals**2).sum(axis=0) / observed.sum(axis=0))
        lacking, individuals = np.nonzero(~observed.T)
        columns = spectrum.rotate(np.column_stack([np.arange(len(y))[:, None] == individuals, *bases]))
        owner = np.append(lacking, np.repeat(np.arange(len(bases)), [each.shape[1] for each in bases]))
        return cls(spectrum, spectrum.rotate(residuals / units), units, observed, columns, owner)

    def with_marker(self, rotated: Floats, traits: Ints) -> "Traits":
        """With a last column for the marker (n,) on each of ``traits``."""
        columns = np.column_stack([self.columns, *[rotated] * len(traits)])
        return replace(self, columns=columns, owner=np.append(self.owner, traits))

    @cached_property
    def gaps(self) -> int:
        return int((~self.observed).sum())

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


@dataclass(frozen=True, eq=False)
class Solution:
    """The model at given covariances. With W = V⁻¹, P is W − WZ(Z′WZ)⁻¹Z′W."""

    traits: Traits
    parts: Floats
    """(parts, t, t): Vg and Ve, or Ve alone, in the traits' ``units``."""
    restricted: bool
    weights: Floats
    """(n, t, t) the blocks of W."""
    log_det: float
    factor: Floats
    """(q, q) the lower Cholesky factor of Z′WZ."""

    @classmethod
    def at(cls, traits: Traits, parts: Floats, *, restricted: bool) -> "Solution":
        """LinAlgError if V is not positive definite."""
        # One basis makes every row's covariance diagonal.
        ratios, basis = linalg.eigh(parts[0], parts.sum(axis=0), check_finite=False)
        shares = np.array([ratios, np.einsum("jk,jl,lk->k", basis, parts[-1], basis)])[: len(parts)]
        if not ((variances := traits.loadings.T @ shares) > 0).all():
            raise np.linalg.LinAlgError
        n, t = variances.shape
        weights = ((1 / variances) @ (basis.T[:, :, None] * basis.T[:, None]).reshape(t, -1)).reshape(n, t, t)
        log_det = np.log(variances).sum() - 2 * n * np.linalg.slogdet(basis)[1]
        products = np.empty((len(traits.owner),) * 2)
        for trait, (places, columns) in enumerate(traits.by_trait):
            products[places] = columns.T @ (traits.columns * weights[:, trait].take(traits.owner, axis=1))
        factor = linalg.cholesky(products.T, lower=True, overwrite_a=True, check_finite=False)
        return cls(traits, parts, restricted, weights, float(log_det), factor)

    @cached_property
    def effects(self) -> Floats:
        """(q,) of the columns, by generalised least squares."""
        sums = self.traits.sums(self.weights @ self.traits.y[:, :, None])[:, 0]
        return np.asarray(linalg.cho_solve((self.factor, True), sums, check_finite=False))

    @cached_property
    def residuals(self) -> Floats:
        """(n, t), with each missing cell at its prediction from the observed ones."""
        return self.traits.y - self.traits.fitted(self.effects)

    @cached_property
    def scores(self) -> Floats:
        """(n, t): Py."""
        return np.asarray(np.einsum("ijk,ik->ij", self.weights, self.residuals))

    @property
    def _integrated(self) -> int:
        """How many columns the likelihood is free of: all under REML, and the missing cells under ML."""
        return len(self.factor) if self.restricted else self.traits.gaps

    @cached_property
    def loglik(self) -> float:
        """Of the observed cells in their own units. REML's is for designs with orthonormal columns."""
        traits, count = self.traits, self._integrated
        cells = len(traits.y) - np.bincount(traits.owner[:count], minlength=len(traits.units))
        twice = cells @ np.log(2 * math.pi * traits.units**2) + self.log_det
        twice += 2 * np.log(self.factor.diagonal()[:count]).sum()
        twice -= len(cells) * np.log(traits.spectrum.records.weights).sum()
        return float(-(twice + np.vdot(self.residuals, self.scores)) / 2)

    @cached_property
    def gradient(self) -> Floats:
        """(parts, t, t): the log-likelihood changes by the sum of this times a change in ``parts``."""
        traits, count, (n, t) = self.traits, self._integrated, self.scores.shape
        blocks = self.scores[:, :, None] * self.scores[:, None] - self.weights
        if count:
            half = linalg.lapack.dpotri(self.factor[:count, :count], lower=True)[0]
            inverse, owners = half + np.tril(half, -1).T, np.eye(t)[traits.owner[:count]]
            leverage = np.empty((n, t, t))
            for trait, (places, columns) in enumerate(traits.by_trait):
                own = places[places < count]
                spread = columns[:, : len(own)] @ inverse[own]
                spread *= traits.columns[:, :count]
                leverage[:, trait] = spread @ owners
            blocks += self.weights @ leverage @ self.weights
        return np.asarray((traits.loadings @ blocks.reshape(n, -1)).reshape(-1, t, t) / 2)

    def information(self, changes: Floats, margin: float = 0) -> Floats:
        """The average information (parts × k, parts × k) for symmetric ``changes`` (parts, k, t, t).

        Ve takes ``margin`` times each change in Vg too.
        """
        (n, t), loadings = self.scores.shape, self.traits.loadings.copy()
        loadings[0] += margin
        each = [
            ((self.scores * loading[:, None]) @ own.T.reshape(t, -1)).reshape(n, t, -1)
            for loading, own in zip(loadings, changes, strict=True)
        ]
        working = np.concatenate(each, axis=2)
        weighted = self.weights @ working
        spanned = self.whiten(self.traits.sums(weighted))
        total = working.reshape(n * t, -1).T @ weighted.reshape(n * t, -1)
        return np.asarray((total - spanned.T @ spanned) / 2)

    def whiten(self, sums: Floats) -> Floats:
        """From Z′Wa (q, k), columns whose products are those of a under W − P."""
        return np.asarray(linalg.solve_triangular(self.factor, sums, lower=True, check_finite=False))

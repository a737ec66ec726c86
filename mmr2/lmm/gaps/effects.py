"""The random effects of some individuals, with no matrix or decomposition of their own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.lmm.covariance import Covariance
from mmr2.lmm.gaps.cost import refit_is_cheaper
from mmr2.lmm.gaps.spectrum import GappedCovariance, GappedSpectrum
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum, mean_direction_shift

# Below this share of everyone's variance, rounding in what is shared would show.
_LEAST_SCALE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class GappedEffects(RandomEffects):
    """``given_kinship`` is that of ``whole``; all else is for the ``observed``."""

    whole: RandomEffects
    observed: Mask

    @classmethod
    def within(
        cls, whole: RandomEffects, observed: Mask, records: Records | None = None
    ) -> "GappedEffects | None":
        """None where the observed need a decomposition of their own."""
        if not _can_lend(whole) or observed.sum() < 2:
            return None
        effects = cls(
            whole.given_kinship,
            whole.records.subset(observed) if records is None else records,
            kinship_as_given=whole.kinship_as_given,
            whole=whole,
            observed=observed,
        )
        usable = effects.kinship_scale > _LEAST_SCALE * whole.kinship_scale and effects._spectrum
        return effects if usable else None

    @property
    def kinship(self) -> Floats:
        """Made on each use, so that many traits hold no matrix."""
        return np.asarray(self._given[np.ix_(self.observed, self.observed)] + self._shift)

    @cached_property
    def kinship_scale(self) -> float:
        (trace, total), n = self._trace_and_sum, len(self.records)
        return (trace - total / n) / (n - 1)

    def kinship_times(self, values: Floats) -> Floats:
        padded = np.zeros(len(self.observed))
        padded[self.observed] = values
        return np.asarray((self._given @ padded)[self.observed] + self._shift * values.sum())

    def subset(self, keep: Mask) -> RandomEffects:
        return self.whole.subset(self.observed).subset(keep)

    def covariance(self, spectrum: Spectrum, ratio: float, var_residual: float) -> Covariance:
        assert isinstance(spectrum, GappedSpectrum)
        return GappedCovariance(spectrum, ratio, var_residual)

    def spectrum(self, share: float) -> Spectrum:
        assert share == 1 and self._spectrum is not None
        return self._spectrum

    @cached_property
    def _spectrum(self) -> GappedSpectrum | None:
        whole, scale = self.whole, self.kinship_scale
        theirs = 0.0 if self.kinship_as_given else mean_direction_shift(self._given, whole.records)
        stretch, constant = whole.kinship_scale / scale, (self._shift - theirs) / scale
        return GappedSpectrum.within(whole.spectrum(1.0), self.observed, self.records, stretch, constant)

    @property
    def _given(self) -> Floats:
        assert self.given_kinship is not None
        return self.given_kinship

    @cached_property
    def _trace_and_sum(self) -> tuple[float, float]:
        counts = self.observed.astype(float)
        return float(self._given.diagonal() @ counts), float(counts @ self._given @ counts)

    @property
    def _shift(self) -> float:
        trace, total = self._trace_and_sum
        return 0.0 if self.kinship_as_given else max(0.0, trace - total) / len(self.records) ** 2


def _can_lend(whole: RandomEffects) -> bool:
    return not (whole.given_kinship is None or whole.parts or whole.records.replicated)


def among(whole: RandomEffects, observed: Mask, models: int) -> RandomEffects:
    """``whole.subset``, through the decomposition of ``whole`` where that is cheaper for so many models."""
    cheaper = _can_lend(whole) and refit_is_cheaper(whole.spectrum(1.0), int((~observed).sum()), models)
    return (GappedEffects.within(whole, observed) if cheaper else None) or whole.subset(observed)

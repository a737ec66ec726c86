"""The random part of a model for one set of individuals, decomposed once and shared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.covariance import Covariance, SpectralCovariance
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum, mean_direction_shift, variance_scale

_SHARES = np.linspace(0, 1, 6)


@dataclass(frozen=True, eq=False)
class RandomEffects:
    """Var(u) = σg²K for the individuals of ``records``, plus σl²I when ``line_effect`` is set.

    With both, the sum is written λσe²(share·K/s + (1 − share)·I), so that every share is a model with one
    variance ratio.
    """

    given_kinship: Floats | None
    records: Records
    line_effect: bool = False
    kinship_as_given: bool = False
    parts: tuple["RandomEffects", ...] = ()
    """With several kinships, the effects of each alone. K is then their sum at some ratios."""

    @classmethod
    def combining(cls, parts: Sequence["RandomEffects"], variances: Floats | None = None) -> "RandomEffects":
        """K at unit scale, in the ratios of the first ``variances``; in equal shares if those are zero."""
        scales = np.array([part.kinship_scale for part in parts])
        weights = (
            1 / scales if variances is None or not variances[: len(parts)].any() else variances[: len(parts)]
        )
        kinship = sum(
            weight * part.matrices[0]
            for weight, part in zip(weights / (weights @ scales), parts, strict=True)
        )
        return cls(np.asarray(kinship), parts[0].records, parts[0].line_effect, True, tuple(parts))

    @property
    def each(self) -> tuple["RandomEffects", ...]:
        """The effects of each kinship alone."""
        return self.parts or (self,) * (self.given_kinship is not None)

    @property
    def matrices(self) -> list[Floats]:
        """One for each variance but the residual: the kinships, and then the line effect's identity."""
        lines = [np.eye(self.records.n_individuals)] if self.line_effect else []
        return [*(part.kinship for part in self.each if part.kinship is not None), *lines]

    @property
    def scales(self) -> Floats:
        """The variance in the trait that a unit of each variance gives, the residual last."""
        lines = [Spectrum.of_identity(self.records).scale] * self.line_effect
        return np.array([*(part.kinship_scale for part in self.each), *lines, 1])

    @cached_property
    def kinship(self) -> Floats | None:
        if self.given_kinship is None or self.kinship_as_given:
            return self.given_kinship
        shift = mean_direction_shift(self.given_kinship, self.records)
        return self.given_kinship + shift if shift else self.given_kinship

    @cached_property
    def kinship_scale(self) -> float:
        if self.given_kinship is None:
            return 0.0
        scale = variance_scale(self.given_kinship, self.records)
        if scale <= 1e-12 * np.abs(self.given_kinship.diagonal()).max():
            raise InputError(
                "The kinship matrix relates these individuals to each other as closely as to themselves, "
                "so it holds no variance. Check that it is a kinship, not a distance."
            )
        return scale

    def kinship_times(self, values: Floats) -> Floats:
        return np.zeros_like(values) if self.kinship is None else self.kinship @ values

    def covariance(self, spectrum: Spectrum, ratio: float, var_residual: float) -> Covariance:
        """V through one of its own spectra."""
        return SpectralCovariance(spectrum, ratio, var_residual)

    @cached_property
    def without_kinship(self) -> "RandomEffects":
        return self if self.given_kinship is None else RandomEffects(None, self.records, self.line_effect)

    def subset(self, keep: Mask) -> "RandomEffects":
        kinship = None if self.given_kinship is None else self.given_kinship[np.ix_(keep, keep)]
        parts = tuple(part.subset(keep) for part in self.parts)
        return replace(self, given_kinship=kinship, records=self.records.subset(keep), parts=parts)

    @property
    def n_components(self) -> int:
        return 1 + len(self.each) + self.line_effect

    def spectrum(self, share: float) -> Spectrum:
        """The spectrum when K takes ``share`` of the variance between individuals."""
        if share in self._spectra:
            return self._spectra[share]
        spectrum = self._decompose(share)
        if share in _SHARES:
            self._spectra[share] = spectrum
        return spectrum

    @cached_property
    def _spectra(self) -> dict[float, Spectrum]:
        return {}

    def _decompose(self, share: float) -> Spectrum:
        records = self.records
        if self.kinship is None or share == 0:
            return Spectrum.of_identity(records) if self.line_effect else Spectrum.of_nothing(records)
        totals = records.total_weights
        if share < 1 and np.ptp(totals) == 0:
            # A balanced design has the same eigenvectors at every share.
            pure, lines = self.spectrum(1.0), self.spectrum(0.0)
            values = share * pure.values + (1 - share) * totals
            return Spectrum(values, pure.vectors, share * pure.scale + (1 - share) * lines.scale, records)
        matrix = self.kinship * (share / self.kinship_scale)
        matrix[np.diag_indices_from(matrix)] += 1 - share
        return Spectrum.of(matrix, records)

    def best_share(self, x: Floats, y: Floats, *, restricted: bool = False) -> float:
        """The ML or REML share of K for the response ``y`` (records,)."""
        if self.given_kinship is None or not self.line_effect:
            return float(self.given_kinship is not None)
        from scipy.optimize import minimize_scalar

        centred = (y - y.mean())[:, None]  # a large mean would leave rounding noise in a flat likelihood

        def cost(share: float) -> float:
            model = RotatedModel.of(self.spectrum(share), x, centred)
            return -float(model.maximise(restricted=restricted)[1][0])

        costs = [cost(float(share)) for share in _SHARES]
        best = int(np.argmin(costs))
        bounds = _SHARES[max(best - 1, 0)], _SHARES[min(best + 1, len(_SHARES) - 1)]
        found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-5})
        return float(found.x if found.fun < costs[best] - 1e-9 else _SHARES[best])

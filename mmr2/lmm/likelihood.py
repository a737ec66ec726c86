"""Profile likelihoods in the eigenbasis, where β and σe² have closed forms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.grid import Grid
from mmr2.lmm.spectrum import Spectrum, weighted_grams

# Log-likelihoods closer than this are a tie, which λ = 0 wins.
_TIE = 1e-8


@dataclass(frozen=True, eq=False)
class RotatedModel:
    """One design ``x`` (rows, p) and responses ``y`` (rows, m), with independent rows.

    The first rows are the individuals in the eigenbasis. With replicated records p + 1 more rows hold
    everything that the contrasts within individuals contribute. ``y`` is kept as its least-squares
    residual, which changes no likelihood and protects sums of squares from a large mean. The
    spectrum's ``gaps`` come first in ``x``.
    """

    spectrum: Spectrum
    x: Floats
    y: Floats

    @classmethod
    def of(cls, spectrum: Spectrum, x: Floats, y: Floats) -> "RotatedModel":
        records = spectrum.records
        rotated_x, rotated_y = spectrum.rotate(records.means(x)), spectrum.rotate(records.means(y))
        if records.replicated:
            basis, within_x = np.linalg.qr(records.deviations(x))
            deviations = records.deviations(y)
            within_y = basis.T @ deviations
            rest = np.linalg.norm(deviations - basis @ within_y, axis=0)
            rotated_x = np.vstack([rotated_x, within_x, np.zeros(x.shape[1])])
            rotated_y = np.vstack([rotated_y, within_y, rest])
        basis = np.linalg.qr(rotated_x).Q
        residuals = rotated_y - basis @ (basis.T @ rotated_y)
        return cls(spectrum, np.hstack([spectrum.gaps, basis]) if spectrum.gaps.size else basis, residuals)

    @property
    def n(self) -> int:
        return len(self.spectrum.records)

    @property
    def residual_df(self) -> int:
        return self.n - int(self.x.shape[1] - self.spectrum.gaps.shape[1])

    @cached_property
    def grid(self) -> Grid:
        return Grid.precise(self.spectrum)

    @cached_property
    def at_nodes(self) -> "WeightedModel":
        # On a copy: a reference cycle would keep the eigenvectors until the collector next runs.
        return replace(self).at(self.grid.axis.ratio(self.grid.nodes))

    def at(self, ratios: Floats) -> "WeightedModel":
        return (_WideModel if self.spectrum.gaps.size else WeightedModel)(self, ratios)

    def maximise(self, *, restricted: bool = False) -> tuple[Floats, Floats]:
        """Position on the grid's axis, and log-likelihood, of each response's global maximum."""
        values = self.at_nodes.restricted_loglik(self.residual_df) if restricted else self.at_nodes.loglik
        position = self.grid.argmax(values - values[0])
        height = np.einsum("jm,jm->m", self.grid.weights_at(position), values)
        tied = height < values[0] + _TIE
        return np.where(tied, 0.0, position), np.where(tied, values[0], height)


@dataclass(frozen=True, eq=False)
class WeightedModel:
    """A rotated model at J values of λ."""

    model: RotatedModel
    ratios: Floats

    @cached_property
    def _unit(self) -> Floats:
        # Likelihoods ignore a common factor in the weights; with this one each sum is smooth on the axis.
        return 1 + self.ratios * self.model.grid.axis.low

    @cached_property
    def _stretch(self) -> Floats:
        values = self.model.spectrum.values
        return 1 + self.ratios[:, None] * np.pad(values, (0, len(self.model.x) - len(values)))

    @cached_property
    def weights(self) -> Floats:
        """(J, rows), proportional to 1 / (1 + λd)."""
        return self._unit[:, None] / self._stretch

    @property
    def var_residual(self) -> Floats:
        """(J, m) ML estimates of σe²."""
        return self.rss / (self.model.n * self._unit[:, None])

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        root = np.sqrt(self.weights)[:, :, None]
        q, r = np.linalg.qr(root * self.model.x)
        return (root * q).swapaxes(1, 2), 2 * np.log(np.abs(r.diagonal(axis1=1, axis2=2))).sum(axis=1)

    @property
    def projectors(self) -> Floats:
        """(J, p, rows): the squared norm of ``projectors @ g`` is the part of g'Wg that X explains."""
        return self._factors[0]

    @cached_property
    def rss(self) -> Floats:
        """(J, m) weighted residual sums of squares."""
        y = self.model.y
        return np.asarray(self.weights @ y**2 - self.explained(y))

    def explained(self, columns: Floats) -> Floats:
        """(J, m): the part of each column's weighted sum of squares that X explains."""
        return np.asarray(((self.projectors @ columns) ** 2).sum(axis=1))

    def weighted_residuals(self, response: int) -> Floats:
        """(J, rows): W(y − Xβ̂)."""
        y = self.model.y[:, response]
        return np.asarray(self.weights * y - np.einsum("jp,jpn->jn", self.projectors @ y, self.projectors))

    @property
    def log_det(self) -> Floats:
        """(J,) log|W⁻¹| over all records."""
        return self._log_det_rows

    @cached_property
    def _log_det_rows(self) -> Floats:
        stretch = np.log(self._stretch).sum(axis=1) - self.model.n * np.log(self._unit)
        return np.asarray(stretch - np.log(self.model.spectrum.records.weights).sum())

    @cached_property
    def loglik(self) -> Floats:
        """(J, m) ML log-likelihoods, constants included."""
        n = self.model.n
        return np.asarray(-(n * (np.log(2 * math.pi * self.rss / n) + 1) + self.log_det[:, None]) / 2)

    def restricted_loglik(self, df: int) -> Floats:
        """(J, m) REML log-likelihoods on ``df`` degrees of freedom, less a constant."""
        return np.asarray(-(df * np.log(self.rss) + (self.log_det + self._factors[1])[:, None]) / 2)


class _WideModel(WeightedModel):
    """With a column for each gap, only the small factors of X′WX are kept."""

    @cached_property
    def _whitener(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(weighted_grams(self.model.x, self.weights)))

    @property
    def projectors(self) -> Floats:
        return np.asarray((self._whitener @ self.model.x.T) * self.weights[:, None, :])

    def _coordinates(self, columns: Floats) -> Floats:
        """(J, p, m) on X."""
        products = np.stack([(self.weights * column) @ self.model.x for column in columns.T], axis=2)
        return np.asarray(self._whitener @ products)

    def explained(self, columns: Floats) -> Floats:
        return np.asarray((self._coordinates(columns) ** 2).sum(axis=1))

    def weighted_residuals(self, response: int) -> Floats:
        y = self.model.y[:, response]
        beta = np.einsum("jqp,jq->jp", self._whitener, self._coordinates(y[:, None])[:, :, 0])
        return np.asarray(self.weights * (y - beta @ self.model.x.T))

    @cached_property
    def log_det(self) -> Floats:
        return self._log_det_rows + self.model.spectrum.log_det_change(self.ratios)

    def restricted_loglik(self, df: int) -> Floats:
        # X′WX holds the gaps' part of log|V|, and REML does not see a constant in K.
        information = -2 * np.log(self._whitener.diagonal(axis1=1, axis2=2)).sum(axis=1)
        information -= self.model.spectrum.gaps.shape[1] * np.log(self._unit)
        return np.asarray(-(df * np.log(self.rss) + (self._log_det_rows + information)[:, None]) / 2)

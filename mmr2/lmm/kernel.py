"""Exact tests of a block of markers, with λ re-estimated for each.

At a given λ, adding the marker g to the model gives

    s = g'Wg − |part of g that X explains|²,   t = g'W(y − Xβ̂),   ρ² = t² / (s·RSS),
    ℓ1(λ) = ℓ(λ) + z²/2   with   z² = −n log(1 − ρ²).

s and t at the nodes of a Grid are matrix products. z is interpolated between them, and ℓ(λ), which all
markers share, is tabulated in double precision.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from mmr2.arrays import Floats, Mask
from mmr2.lmm.grid import Grid
from mmr2.lmm.likelihood import RotatedModel, WeightedModel

Method = Literal["ml", "reml", "p3d"]

# Single precision is trusted only below this z², above this share of g'Wg left by X, and with this
# estimated interpolation error in z.
_TOP_HIT = 30.0
_NEARLY_COLLINEAR = 0.01
_INTERPOLATION_ERROR = 1e-4
COLLINEAR = 1e-9
_TABLE_SIZE = 1024


@dataclass(frozen=True)
class MarkerEstimates:
    """Arrays of shape (responses, markers); NaN where the marker lies in the span of X.

    ``statistic`` is the value whose transform df·(exp(statistic/n) − 1) is referred to F: ``lrt`` under ML,
    and z² at the REML ratio otherwise. ``position`` is where ``beta`` and ``se`` were taken.
    """

    beta: Floats
    se: Floats
    lrt: Floats
    statistic: Floats
    position: Floats

    def overwrite(self, markers: Mask, other: "MarkerEstimates") -> None:
        for name, values in vars(self).items():
            values[:, markers] = getattr(other, name)


@dataclass(frozen=True, eq=False)
class Baseline:
    """ℓ(λ) of each response without a marker, anywhere on the axis."""

    model: RotatedModel

    def curve(self, positions: Floats, *, restricted_df: int | None = None) -> Floats:
        """(responses, positions) log-likelihoods."""
        nodes = self.model.at_nodes
        values = nodes.loglik if restricted_df is None else nodes.restricted_loglik(restricted_df)
        return np.asarray((values - values[0]).T @ self.model.grid.weights_at(positions))

    @cached_property
    def reml_position(self) -> Floats:
        return self.model.maximise(restricted=True)[0]

    @cached_property
    def _parabolas(self) -> tuple[Floats, Floats, Floats]:
        step = self.model.grid.axis.length / _TABLE_SIZE
        table = self.curve(step * np.arange(-1, _TABLE_SIZE + 2))
        table -= (self.model.maximise()[1] - self.model.at_nodes.loglik[0])[:, None]
        left, middle, right = table[:, :-2], table[:, 1:-1], table[:, 2:]
        return middle.ravel(), ((right - left) / 2).ravel(), ((right + left) / 2 - middle).ravel()

    def below_maximum(self, position: Floats) -> Floats:
        """ℓ(λ) − max ℓ at (responses, markers) positions."""
        length = self.model.grid.axis.length
        if length == 0:
            return np.zeros_like(position)
        scaled = position * (_TABLE_SIZE / length)
        nearest = np.rint(scaled)
        cell = nearest.astype(np.intp) + (_TABLE_SIZE + 1) * np.arange(len(position))[:, None]
        value, slope, bend = self._parabolas
        t = scaled - nearest
        return np.asarray(value[cell] + t * (slope[cell] + t * bend[cell]))


@dataclass(frozen=True, eq=False)
class Nodes:
    """What the responses are without a marker, at the nodes of one grid."""

    grid: Grid
    log_root_rss: Floats  # (responses, nodes, 1)
    ml_offset: Floats  # (responses, search points)


@dataclass(frozen=True, eq=False)
class NodeProducts(Nodes):
    """With the matrices that turn rotated markers into their sums at the nodes."""

    weights: Floats  # (nodes, individuals)
    linear: Floats  # (p + responses, nodes, individuals): projectors, then Wr / √RSS

    @classmethod
    def of(cls, baseline: Baseline, grid: Grid, dtype: DTypeLike) -> "NodeProducts":
        model = baseline.model
        nodes: WeightedModel = model.at(grid.axis.ratio(grid.nodes))
        root_rss = np.sqrt(nodes.rss.T)[:, :, None]
        residuals = [nodes.weighted_residuals(index) / root for index, root in enumerate(root_rss)]
        linear = np.concatenate([nodes.projectors.swapaxes(0, 1), residuals])
        # A marker is constant within an individual, so it has nothing in the later rows.
        rows = len(model.spectrum.values)
        return cls(
            grid,
            np.log(root_rss).astype(dtype),
            baseline.curve(grid.search_points),
            np.ascontiguousarray(nodes.weights[:, :rows], dtype),
            np.ascontiguousarray(linear[:, :, :rows], dtype),
        )

    def project(self, rotated: Floats) -> tuple[Floats, Floats]:
        """Coordinates on X (p, nodes, markers) and t / √RSS (responses, nodes, markers)."""
        count, nodes, rows = self.linear.shape
        products = (self.linear.reshape(-1, rows) @ rotated.T).reshape(count, nodes, -1)
        split = count - len(self.log_root_rss)
        return products[:split], products[split:]


@dataclass(frozen=True, eq=False)
class MarkerKernel:
    """Tests markers against every response of one rotated model."""

    model: RotatedModel
    method: Method = "ml"

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self.model)

    @cached_property
    def _single(self) -> NodeProducts:
        return NodeProducts.of(self.baseline, Grid.fast(self.model.spectrum), np.float32)

    @cached_property
    def double(self) -> NodeProducts:
        return NodeProducts.of(self.baseline, self.model.grid, np.float64)

    def test(self, markers: Floats, rotated: Floats, squared: Floats) -> MarkerEstimates:
        """Test in single precision, and again in double where that is in doubt.

        All three are float32 (markers, individuals): centred dosages, their rotation, and its square.
        """
        estimates, doubtful = self._evaluate(self._single, rotated, squared)
        if doubtful.any():
            estimates.overwrite(doubtful, self.test_precisely(markers[doubtful]))
        return estimates

    def test_precisely(self, markers: Floats) -> MarkerEstimates:
        centred = markers - markers.mean(axis=1, dtype=float, keepdims=True)
        rotated = self.model.spectrum.rotate_markers(centred)
        if not self.model.spectrum.gaps.size:
            return self._evaluate(self.double, rotated, rotated**2)[0]
        # With a projector for each gap at each node, NodeProducts would be too large.
        at, grid = self.model.at_nodes, self.model.grid
        root_rss, total = np.sqrt(at.rss.T)[:, :, None], at.weights @ (rotated**2).T
        t = np.array([at.weighted_residuals(index) @ rotated.T for index in range(len(root_rss))]) / root_rss
        nodes = Nodes(grid, np.log(root_rss), self.baseline.curve(grid.search_points))
        return self.from_sums(nodes, total, total - at.explained(rotated.T), t)[0]

    def _evaluate(
        self, nodes: NodeProducts, rotated: Floats, squared: Floats
    ) -> tuple[MarkerEstimates, Mask]:
        total = nodes.weights @ squared.T
        on_x, t = nodes.project(rotated)
        return self.from_sums(nodes, total, total - np.einsum("pjm,pjm->jm", on_x, on_x), t)

    def from_sums(self, nodes: Nodes, total: Floats, s: Floats, t: Floats) -> tuple[MarkerEstimates, Mask]:
        """The estimates, and the markers in doubt, from g'Wg, s and t / √RSS. It overwrites s and t."""
        weak = (s <= _NEARLY_COLLINEAR * total).any(axis=0)
        collinear = (s[0] <= COLLINEAR * total[0]) | (s <= 0).any(axis=0)
        s[:, collinear] = 1
        t[:, :, collinear] = 0

        z2 = gain_statistic(t * t / s, self.model.n)
        z = np.copysign(np.sqrt(z2), t, out=t)
        log_root_s = np.log(s, out=s)
        log_root_s *= 0.5
        estimates = self._estimate(nodes, z, z2, log_root_s)
        for values in vars(estimates).values():
            values[:, collinear] = np.nan

        error = np.abs(nodes.grid.last_coefficients.astype(z.dtype) @ z).max(axis=(0, 1))
        return estimates, weak | (error > _INTERPOLATION_ERROR) | (estimates.lrt.max(axis=0) > _TOP_HIT)

    def _estimate(self, nodes: Nodes, z: Floats, z2: Floats, log_root_s: Floats) -> MarkerEstimates:
        n, df = self.model.n, self.model.residual_df - 1
        position = nodes.grid.argmax(z2 * 0.5, nodes.ml_offset)
        weights = nodes.grid.weights_at(position.astype(z.dtype))
        best_z = interpolate(weights, z)
        statistic = lrt = np.maximum(best_z**2 + 2 * self.baseline.below_maximum(position), 0)
        if self.method != "ml":
            position = self.restricted_position(nodes, z2, log_root_s, df)
            weights = nodes.grid.weights_at(position.astype(z.dtype))
            best_z = interpolate(weights, z)
            statistic = best_z**2
        unit = np.exp(interpolate(weights, nodes.log_root_rss - log_root_s))
        explained = -np.expm1(-(best_z**2) / n)
        beta = np.copysign(np.sqrt(explained), best_z) * unit
        se = np.exp(-(best_z**2) / (2 * n)) * unit / np.sqrt(df)
        return MarkerEstimates(beta, se, lrt, statistic, position)

    def restricted_position(self, nodes: Nodes, z2: Floats, log_root_s: Floats, df: int) -> Floats:
        """Where a Wald test is made: each marker's own REML ratio, or for P3D the baseline's."""
        if self.method == "p3d":
            return np.repeat(self.baseline.reml_position[:, None], z2.shape[-1], axis=1)
        offset = self.baseline.curve(nodes.grid.search_points, restricted_df=df)
        return nodes.grid.argmax(z2 * (df / (2 * self.model.n)) - (log_root_s - log_root_s[0]), offset)


def gain_statistic(explained: Floats, n: int) -> Floats:
    """z² = −n log(1 − ρ²), in place."""
    np.minimum(explained, 1 - np.finfo(explained.dtype).eps, out=explained)
    np.negative(explained, out=explained)
    np.log1p(explained, out=explained)
    explained *= -n
    return explained


def interpolate(weights: Floats, values: Floats) -> Floats:
    return np.asarray(np.einsum("tjm,tjm->tm", weights, values), dtype=float)

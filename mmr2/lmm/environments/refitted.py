"""One kinship and one residual variance, with their ratio estimated for each marker, as in GEMMA's -gxe."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.lmm.environments.effects import Effects, f_test
from mmr2.lmm.environments.fixed import wald_tests
from mmr2.lmm.environments.layout import Layout
from mmr2.lmm.grid import Grid, RatioAxis
from mmr2.lmm.model import MixedModel
from mmr2.lmm.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class RefittedTest:
    """Called as a FixedTest is. Each individual has one record; first axes are the grid's nodes."""

    method: str
    spectrum: Spectrum
    grid: Grid
    loadings: Floats
    """(k, individuals)."""
    common: Floats
    weights: Floats
    linear: Floats
    """(individuals, nodes, p + 1): in the eigenbasis, columns B with BB′ = V⁻¹ − P, and then Py."""
    rss: Floats
    log_det: Floats
    log_det_x: Floats

    @classmethod
    def of(cls, model: MixedModel, layout: Layout, method: str) -> "RefittedTest":
        spectrum, order = model.spectrum, np.argsort(layout.records.owner)
        grid = Grid(RatioAxis.of(spectrum), tolerance=1e-8, step=0.1)
        weights = 1 / (1 + np.outer(grid.axis.ratio(grid.nodes), spectrum.values))
        columns = spectrum.rotate(np.column_stack([model.full_rank_x, model.y - model.y.mean()])[order])
        root = np.sqrt(weights)[:, :, None]
        basis, triangle = np.linalg.qr(root * columns)
        diagonal = np.einsum("jpp->jp", triangle)
        basis[:, :, -1] *= diagonal[:, -1:]
        return cls(
            method,
            spectrum,
            grid,
            layout.basis[layout.level[order]].T,
            layout.common,
            weights,
            np.ascontiguousarray((root * basis).swapaxes(0, 1)),
            diagonal[:, -1] ** 2,
            -np.log(weights).sum(axis=1),
            np.log(diagonal[:, :-1] ** 2).sum(axis=1),
        )

    def __call__(self, markers: Floats, usable: Mask) -> dict[str, Floats]:
        products, (n, nodes, columns) = self._products(markers), self.linear.shape
        df, count = n - columns + 1, len(markers)

        def weights_at(position: Floats) -> Floats:
            return self.grid.weights_at(position) if nodes > 1 else np.ones((1, count))

        def at(position: Floats) -> tuple[Effects, Floats]:
            weights = weights_at(position)
            score, information, size = (np.einsum("jm,jm...->m...", weights, each) for each in products)
            return Effects(score, information, size, self.common, usable), self.rss @ weights

        score, information, size = (each.reshape(nodes * count, *each.shape[2:]) for each in products)
        grid = Effects(score, information, size, self.common, np.tile(usable, (nodes, 1)))
        main, interaction = (np.nan_to_num(each).reshape(nodes, count) for each in grid.squares)
        lefts = [
            np.log(np.maximum(self.rss[:, None] - each, 1e-12 * self.rss[:, None]))
            for each in (0 * main, main, main + interaction)
        ]

        curves = [n * left + self.log_det[:, None] for left in lefts]
        positions = [self.grid.argmax(-curve / 2) for curve in curves]
        deviances = [
            (curve * weights_at(best)).sum(axis=0) for curve, best in zip(curves, positions, strict=True)
        ]
        lrt_main, lrt_interaction = np.maximum(-np.diff(deviances, axis=0), 0)

        if self.method != "ml":
            positions = self._restricted(grid, lefts, df)
        (smaller, smaller_rss), (larger, rss) = at(positions[1]), at(positions[2])
        found, first = wald_tests(larger, rss, df), wald_tests(smaller, smaller_rss, df)
        found |= {name: first[name] for name in ("beta_main", "se_main", "p_main")}
        if self.method == "ml":
            tests = {
                "main": (lrt_main, np.ones(count, int), 0),
                "interaction": (lrt_interaction, larger.df, 1),
            }
            tests["joint"] = (lrt_main + lrt_interaction, larger.df + 1, 0)
            for name, (lrt, own, before) in tests.items():
                found[f"p_{name}"] = f_test(np.expm1(lrt / n), np.ones(count), own, df - own - before)
        h2 = self.spectrum.heritability(self.grid.axis.ratio(positions[2]), 1.0)
        return found | {"lrt_main": lrt_main, "lrt_interaction": lrt_interaction, "h2": h2}

    def _restricted(self, grid: Effects, lefts: list[Floats], df: int) -> list[Floats]:
        """REML's positions without the marker, with it, and with its interaction too."""
        shape, shared = lefts[0].shape, (self.log_det + self.log_det_x)[:, None]
        null = self.grid.argmax(-(df * lefts[0] + shared) / 2)
        if self.method == "p3d":
            return [null] * 3
        kept = np.asarray(grid.estimable.reshape(*shape, -1).all(axis=0))
        pairs = kept[:, :, None] & kept[:, None, :]
        information = grid.information.reshape(*shape, *pairs.shape[1:])
        whole = np.linalg.slogdet(np.where(pairs, information, np.eye(kept.shape[1])))[1]
        main = np.log(np.maximum(information @ self.common @ self.common, 1e-300))
        return [
            null,
            self.grid.argmax(-((df - 1) * lefts[1] + shared + main) / 2),
            self.grid.argmax(-((df - kept.sum(axis=1)) * lefts[2] + shared + np.maximum(whole, -700)) / 2),
        ]

    def _products(self, markers: Floats) -> tuple[Floats, Floats, Floats]:
        """The arrays of Effects, at each node."""
        rotated = np.array([self._rotated(markers, loading) for loading in self.loadings])
        count, (n, nodes, columns) = len(rotated), self.linear.shape
        whole = np.empty((nodes, len(markers), count, count))
        for a, b in zip(*np.triu_indices(count), strict=True):
            whole[:, :, a, b] = whole[:, :, b, a] = self.weights @ (rotated[a] * rotated[b]).T
        sums = rotated.reshape(-1, n) @ self.linear.reshape(n, -1)
        sums = sums.reshape(count, -1, nodes, columns).transpose(2, 1, 0, 3)
        fixed = np.ascontiguousarray(sums[..., :-1])
        return sums[..., -1], whole - fixed @ fixed.swapaxes(2, 3), np.einsum("jmkk->jmk", whole)

    def _rotated(self, markers: Floats, loading: Floats) -> Floats:
        scale, vectors = loading * np.sqrt(self.spectrum.records.total_weights), self.spectrum.vectors
        if vectors is None:
            return markers * scale
        among = slice(None) if scale.all() else scale != 0
        return np.asarray((markers[:, among] * scale[among]) @ vectors[among])

"""The model without a marker: the terms of a layout, and a residual variance that differs between levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.environments.inverses import Inverse, invert
from mmr2.lmm.environments.layout import Layout, Term
from mmr2.lmm.records import Records
from mmr2.lmm.result import Fit
from mmr2.lmm.search import Optimum, maximise
from mmr2.lmm.spectrum import variance_scale

_SMALLEST_RESIDUAL = 1e-4


@dataclass(frozen=True, eq=False)
class Null:
    """``y`` (records,) on the full-rank ``x``. Variances are those of ``terms``, then the residual's.

    V is needed only among the means of cells; deviations from those means are independent.
    """

    layout: Layout
    terms: Sequence[Term]
    x: Floats
    y: Floats
    restricted: bool = True

    def maximum(self, start: Floats | None = None) -> "Point":
        layout = self.layout
        squares = layout.records.weights * self.columns[:, -1] ** 2
        spread = layout.spread[layout.cells.owner]
        totals = np.maximum(squares @ spread / spread.sum(axis=0), 1e-12 * squares.mean())
        floors = np.append(np.zeros(len(self.terms)), _SMALLEST_RESIDUAL * totals)
        if start is None or self._at(start := np.maximum(start, floors)) is None:
            sizes = [totals.min() if term.level is None else totals[term.level] for term in self.terms]
            # An indefinite kinship can need less of the variance to start with.
            tries = (np.append(sizes / self.scales / 4**power, totals / 2) for power in range(1, 20))
            start = next(values for values in tries if self._at(values) is not None)
        optimum = maximise(self._at, start, floors)
        return self.at(optimum.values, optimum)

    @cached_property
    def scales(self) -> Floats:
        """The variance that a unit of each term gives, where its loading is 1."""
        return np.array([variance_scale(term.matrix, self.layout.records) for term in self.terms])

    @cached_property
    def columns(self) -> Floats:
        """An orthonormal X, and y less its least-squares fit. Neither changes the estimates."""
        basis, centred = np.linalg.qr(self.x).Q, self.y - self.y.mean()
        return np.column_stack([basis, centred - basis @ (basis.T @ centred)])

    @cached_property
    def means(self) -> Floats:
        return self.layout.cells.means(self.columns)

    @cached_property
    def deviations(self) -> tuple[Records, Floats]:
        """The records that share a cell, and their ``columns`` less its mean."""
        cells = self.layout.cells
        several = cells.counts[cells.owner] > 1
        return Records(cells.owner[several], cells.weights[several]), cells.deviations(self.columns)[several]

    def at(self, values: Floats, optimum: Optimum | None = None) -> "Point":
        count, layout = len(self.terms), self.layout
        residual = layout.spread @ values[count:]
        inverse = invert(layout, self.terms, values[:count], residual / layout.cells.total_weights)
        return Point(self, values, residual, inverse, optimum)

    def _at(self, values: Floats) -> "Point | None":
        try:
            point = self.at(values)
            return point if math.isfinite(point.loglik) else None
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True, eq=False)
class Point:
    """P is V⁻¹ less its projection on X (Gilmour, Thompson and Cullis 1995)."""

    of: Null
    values: Floats
    residual: Floats
    """The variance of a record of unit weight in each cell."""
    inverse: Inverse
    optimum: Optimum | None = None

    @cached_property
    def _factored(self) -> tuple[Floats, Floats, Floats]:
        """R with R′R = [X y]′V⁻¹[X y], and V⁻¹[X y]R⁻¹ between cells and, times σ, within them."""
        records, deviations = self.of.deviations
        between = self.inverse.solve(self.of.means)
        within = deviations / np.sqrt(self.residual[records.owner])[:, None]
        root = np.linalg.cholesky(self.of.means.T @ between + within.T @ within).T
        unit = np.linalg.inv(root)
        unit[:, -1] *= root[-1, -1]
        return root, between @ unit, within @ unit

    @property
    def solved(self) -> Floats:
        """(cells, p + 1): columns B with BB′ = V⁻¹ − P, and then Py."""
        return self._factored[1]

    @property
    def rss(self) -> float:
        return float(self._factored[0][-1, -1] ** 2)

    @property
    def residual_df(self) -> int:
        return len(self.of.y) - int(self.of.x.shape[1])

    @cached_property
    def log_det(self) -> float:
        cells = self.of.layout.cells
        within = (cells.counts - 1) @ np.log(self.residual)
        return float(
            self.inverse.log_det + within + np.log(cells.total_weights).sum() - np.log(cells.weights).sum()
        )

    @cached_property
    def loglik(self) -> float:
        """REML's is right up to a constant."""
        twice = len(self.of.y) * math.log(2 * math.pi) + self.log_det + self.rss
        return float(-twice / 2 - self.of.restricted * np.log(self._factored[0].diagonal()[:-1]).sum())

    @cached_property
    def _traces(self) -> tuple[Floats, Floats]:
        return self.inverse.traces(self.of.terms)

    @property
    def standardised(self) -> Floats:
        """Each cell's departure from what the others predict, in units of its standard deviation."""
        precision = self._traces[1] - (self.solved[:, :-1] ** 2).sum(axis=1)
        return np.asarray(self.solved[:, -1] / np.sqrt(np.maximum(precision, 1e-9 * self._traces[1])))

    def slopes(self) -> tuple[Floats, Floats]:
        layout, (_, between, within) = self.of.layout, self._factored
        used = slice(0 if self.of.restricted else -1, None)
        traces, diagonal = self._traces
        explained, working = [], []
        for term in self.of.terms:
            sums = layout.line_sums(term.loading, between[:, used])
            product = term.matrix @ sums
            explained.append(np.vdot(sums, product))
            working.append(term.loading * product[layout.cell_line, -1])
        of_means = layout.spread / layout.cells.total_weights[:, None]
        relative = layout.spread / self.residual[:, None]
        of_records = relative[self.of.deviations[0].owner]
        residual = ((between[:, used] ** 2).sum(axis=1) - diagonal) @ of_means
        residual += (within[:, used] ** 2).sum(axis=1) @ of_records - (layout.cells.counts - 1) @ relative

        # Each column is ∂V·Py.
        outer = np.column_stack([*working, of_means * between[:, -1:]])
        inner = np.column_stack([np.zeros((len(within), len(working))), of_records * within[:, -1:]])
        spanned = between[:, :-1].T @ outer + within[:, :-1].T @ inner
        information = outer.T @ self.inverse.solve(outer) + inner.T @ inner - spanned.T @ spanned
        return np.append(explained - traces, residual) / 2, information / 2

    def summary(self, kinships: Sequence[str], null: Fit | None = None) -> Fit:
        """Variances that differ between levels are averaged over the records."""
        model, layout, root = self.of, self.of.layout, self._factored[0]
        shares = layout.cells.counts / len(model.y)
        sizes = np.array([shares @ term.loading**2 for term in model.terms]) * self.values[: len(model.terms)]
        genetic = np.array([term.name in kinships for term in model.terms], bool)
        explained, residual = sizes * model.scales, float(shares @ self.residual)
        shift = np.linalg.solve(root[:-1, :-1], root[:-1, -1])
        marginal = model.y - model.columns[:, -1] + model.columns[:, :-1] @ shift
        triangle = np.linalg.inv(model.columns[:, :-1].T @ model.x)
        random, blup = np.zeros(len(shares)), np.zeros(layout.n_lines)
        for term, variance in zip(model.terms, self.values, strict=False):
            effects = variance * term.matrix @ layout.line_sums(term.loading, self.solved[:, -1])
            random += term.loading * effects[layout.cell_line]
            blup += effects * (term.name in kinships and not term.varies)
        return Fit(
            n=len(model.y),
            rank=model.x.shape[1],
            n_parameters=model.x.shape[1] + len(self.values),
            beta=triangle @ (model.columns[:, :-1].T @ marginal),
            se=np.linalg.norm(triangle @ np.linalg.inv(root[:-1, :-1]), axis=1),
            var_genetic=float(sizes[genetic].sum()),
            var_line=float(sizes[~genetic].sum()),
            var_residual=residual,
            h2=float(explained[genetic].sum() / (explained.sum() + residual)),
            flag="",
            log_det_v=self.log_det,
            weighted_rss=self.rss,
            weighted_tss=math.nan,
            penalty=float(random @ self.solved[:, -1]),
            blup=blup,
            y=model.y,
            weights=layout.records.weights,
            fitted_marginal=marginal,
            fitted_conditional=marginal + random[layout.cells.owner],
            null=null,
        )

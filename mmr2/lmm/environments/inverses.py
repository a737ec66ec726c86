"""V⁻¹ among cells: whole, or level by level where lines are measured in several environments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from mmr2.arrays import Floats, Ints
from mmr2.lmm.environments.layout import Layout, Term


class Inverse(Protocol):
    @property
    def log_det(self) -> float:
        """Of V."""

    def solve(self, columns: Floats) -> Floats: ...

    def traces(self, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        """tr(V⁻¹ ∂V) for each term, and the diagonal of V⁻¹."""

    def information(self, markers: Floats) -> Floats:
        """G′V⁻¹G (m, k, k), where G has the k columns of each of ``markers`` (m, lines)."""


def invert(layout: Layout, terms: Sequence[Term], variances: Floats, residual: Floats) -> Inverse:
    """``residual`` is each cell's variance. Raises LinAlgError unless V is positive definite."""
    kind = _ByLevel if layout.shared and layout.discrete else _Whole
    return kind.of(layout, list(zip(terms, variances, strict=True)), residual)


def _inverted(matrix: Floats) -> tuple[Floats, float]:
    """The inverse, and log|matrix|."""
    root = np.linalg.cholesky(matrix)
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(root.diagonal()).sum())


def _among(matrix: Floats, lines: Ints) -> Floats:
    whole = len(lines) == len(matrix) and np.array_equal(lines, np.arange(len(lines)))
    return matrix if whole else matrix.take(lines, axis=0).take(lines, axis=1)


@dataclass(frozen=True, eq=False)
class _Whole:
    layout: Layout
    inverse: Floats
    log_det: float

    @classmethod
    def of(cls, layout: Layout, terms: list[tuple[Term, float]], residual: Floats) -> "_Whole":
        total = np.diag(residual)
        for term, variance in terms:
            cells, matrix = cls._part(layout, term)
            total[cells, cells] += variance * matrix
        return cls(layout, *_inverted(total))

    @staticmethod
    def _part(layout: Layout, term: Term) -> tuple[slice, Floats]:
        cells = slice(None) if term.level is None else layout.level_cells[term.level]
        matrix, loading = _among(term.matrix, layout.cell_line[cells]), term.loading[cells]
        return cells, matrix if (loading == 1).all() else matrix * loading * loading[:, None]

    def solve(self, columns: Floats) -> Floats:
        return self.inverse @ columns

    def traces(self, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        parts = (self._part(self.layout, term) for term in terms)
        traces = [np.einsum("ij,ij", self.inverse[cells, cells], matrix) for cells, matrix in parts]
        return np.array(traces), self.inverse.diagonal()

    def information(self, markers: Floats) -> Floats:
        layout = self.layout
        dosages, basis = markers[:, layout.cell_line], layout.basis[layout.cell_level]
        if layout.values is None:
            solved = (dosages[:, cells] @ self.inverse[cells] for cells in layout.level_cells)
        else:
            solved = ((dosages * loading) @ self.inverse for loading in basis.T)
        return np.stack([(each * dosages) @ basis for each in solved], axis=1)


@dataclass(frozen=True, eq=False)
class _ByLevel:
    """V = A + ZMZ′, where A has a block for each level and M holds the terms that levels share.

    By Woodbury's identity V⁻¹ = A⁻¹ − A⁻¹ZCZ′A⁻¹, with S = Z′A⁻¹Z and C = (I + MS)⁻¹M. No matrix is larger
    than lines × lines, and a marker costs lines² × levels.
    """

    layout: Layout
    blocks: list[Floats]
    """Of A⁻¹."""
    sums: Floats
    core: Floats
    log_det: float

    @classmethod
    def of(cls, layout: Layout, terms: list[tuple[Term, float]], residual: Floats) -> "_ByLevel":
        sums, shared = np.zeros((2, layout.n_lines, layout.n_lines))
        blocks, log_det = [], 0.0
        for level, cells in enumerate(layout.level_cells):
            lines, block = layout.cell_line[cells], np.diag(residual[cells])
            for term, variance in terms:
                if term.level == level:
                    block += variance * _among(term.matrix, lines)
            block, own = _inverted(block)
            blocks.append(block)
            sums[np.ix_(lines, lines) if len(lines) < len(sums) else ...] += block
            log_det += own
        for term, variance in terms:
            if term.level is None:
                shared += variance * term.matrix
        # M is often singular, so it is never inverted.
        spread, log_sums = _inverted(sums)
        middle, log_middle = _inverted(spread + shared)
        core = spread @ middle @ shared
        return cls(layout, blocks, sums, (core + core.T) / 2, log_det + log_sums + log_middle)

    @cached_property
    def _levels(self) -> list[tuple[slice, Ints, Floats]]:
        layout = self.layout
        pairs = zip(layout.level_cells, self.blocks, strict=True)
        return [(cells, layout.cell_line[cells], block) for cells, block in pairs]

    def _within(self, columns: Floats) -> Floats:
        return np.concatenate([block @ columns[cells] for cells, _, block in self._levels])

    def solve(self, columns: Floats) -> Floats:
        sums = self.layout.line_sums(np.ones(len(columns)), self._within(columns))
        return self._within(columns - (self.core @ sums)[self.layout.cell_line])

    def traces(self, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        shared = self.sums - self.sums @ self.core @ self.sums
        traces = np.array(
            [np.vdot(shared, term.matrix) if term.level is None else 0 for term in terms], float
        )
        diagonal = []
        for level, (_, lines, block) in enumerate(self._levels):
            own = block - block @ _among(self.core, lines) @ block
            diagonal.append(own.diagonal().copy())
            for index, term in enumerate(terms):
                if term.level == level:
                    traces[index] = np.vdot(own, _among(term.matrix, lines))
        return traces, np.concatenate(diagonal)

    def information(self, markers: Floats) -> Floats:
        count, levels = len(markers), self.layout.n_levels
        solved = np.zeros((count, levels, self.layout.n_lines))
        for level, (_, lines, block) in enumerate(self._levels):
            among = lines if len(lines) < self.layout.n_lines else slice(None)
            solved[:, level, among] = markers[:, among] @ block
        through = (solved.reshape(count * levels, -1) @ self.core).reshape(solved.shape)
        by_level = (solved @ markers[:, :, None]) * np.eye(levels) - through @ solved.swapaxes(1, 2)
        return np.asarray(self.layout.basis.T @ by_level @ self.layout.basis)

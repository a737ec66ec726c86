"""Which line and environment each record belongs to, and the random terms that this calls for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mmr2.arrays import Floats, Ints
from mmr2.lmm.records import Records

MOST_ENVIRONMENTS = 30
"""A covariate with more values than this is continuous, even if lines are measured at several."""
_RECORDS_PER_STRETCH, _MOST_STRETCHES = 50, 5


@dataclass(frozen=True, eq=False)
class Term:
    """Cells c and d covary by loading[c] · loading[d] · matrix[line of c, line of d]."""

    name: str
    matrix: Floats
    loading: Floats
    level: int | None = None
    """The one level in which the loading is 1."""
    varies: bool = False
    """Whether it is an interaction with the levels."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A cell is the records of one line at one level. Cells are ordered by level, then line."""

    records: Records
    level: Ints
    """Of each record, numbered from zero."""
    values: Floats | None = None
    """For a covariate, its standardised value at each level, ascending."""

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        return np.unique(self.level * self.n_lines + self.records.owner, return_inverse=True)

    @property
    def n_lines(self) -> int:
        return self.records.n_individuals

    @cached_property
    def n_levels(self) -> int:
        return int(self.level.max()) + 1

    @cached_property
    def cells(self) -> Records:
        return Records(self._cells[1], self.records.weights)

    @cached_property
    def cell_line(self) -> Ints:
        return self._cells[0] % self.n_lines

    @cached_property
    def cell_level(self) -> Ints:
        return self._cells[0] // self.n_lines

    @cached_property
    def level_cells(self) -> list[slice]:
        edges = np.searchsorted(self.cell_level, np.arange(self.n_levels + 1))
        return list(map(slice, edges[:-1], edges[1:]))

    @property
    def shared(self) -> bool:
        """Whether some line is measured at several levels."""
        return len(self.cell_line) > self.n_lines

    @property
    def discrete(self) -> bool:
        """Whether each level has a mean and variances of its own."""
        if self.values is None:
            return True
        fewest = np.bincount(self.cell_level).min()
        return bool(self.shared and self.n_levels <= MOST_ENVIRONMENTS and fewest >= 10)

    @cached_property
    def basis(self) -> Floats:
        """(levels, k): a marker's k columns are its dosage times these."""
        if self.values is None:
            return np.eye(self.n_levels)
        return np.column_stack([np.ones(self.n_levels), self.values])

    @property
    def common(self) -> Floats:
        """(k,): the coefficients of an effect that is 1 everywhere."""
        return np.ones(self.n_levels) if self.values is None else np.array([1.0, 0.0])

    @cached_property
    def knots(self) -> Floats:
        """Quantiles that cut a continuous covariate into stretches."""
        assert self.values is not None
        count = int(np.clip(len(self.level) // _RECORDS_PER_STRETCH, 2, _MOST_STRETCHES))
        return np.unique(np.quantile(self.values[self.level], np.linspace(0, 1, count + 1), method="nearest"))

    @cached_property
    def groups(self) -> Ints:
        """Each record's level, or its stretch of a continuous covariate."""
        if self.values is None or self.discrete:
            return self.level
        return np.searchsorted(self.knots[1:-1], self.values)[self.level]

    @cached_property
    def spread(self) -> Floats:
        """(cells, h): the residual variance is this times h parameters; between knots it is linear."""
        if self.values is None or self.discrete:
            return np.eye(self.n_levels)[self.cell_level]
        at = self.values[self.cell_level]
        return np.column_stack([np.interp(at, self.knots, unit) for unit in np.eye(len(self.knots))])

    def crossed(self, columns: Floats) -> Floats:
        """Columns of records (records, c), with coefficients that differ as a marker's may."""
        return (columns[:, :, None] * self.basis[self.level][:, None, :]).reshape(
            len(columns), columns.shape[1] * self.basis.shape[1]
        )

    def line_sums(self, loading: Floats, columns: Floats) -> Floats:
        """(cells, c) to (lines, c), with each cell times its loading."""
        count = len(loading)
        shape = (self.n_lines, count)
        return np.asarray(sparse.csc_array((loading, self.cell_line, np.arange(count + 1)), shape) @ columns)

    def terms(self, kinships: Sequence[tuple[str, Floats]], *, line_effect: bool) -> list[Term]:
        """Each kinship and its interaction, and those of lines where repeats tell them from the residual."""
        return list(self._terms(kinships, line_effect))

    def _terms(self, kinships: Sequence[tuple[str, Floats]], line_effect: bool) -> Iterator[Term]:
        ones = np.ones(len(self.cell_line))
        lines = [("line", np.eye(self.n_lines))] if line_effect and self.records.replicated else []
        if self.values is not None and not self.discrete:
            for name, matrix in [*kinships, *lines]:
                yield Term(name, matrix, ones)
            for name, matrix in [*kinships, *lines * self.shared]:
                yield Term(name, matrix, self.values[self.cell_level], varies=True)
            return
        for name, matrix in [*kinships, *lines * self.shared]:
            yield Term(name, matrix, ones)
        for level, cells in enumerate(self.level_cells):
            replicated = bool(self.cells.counts[cells].max() > 1)
            for name, matrix in [*kinships, *lines * replicated]:
                yield Term(name, matrix, ones * (self.cell_level == level), level, varies=True)

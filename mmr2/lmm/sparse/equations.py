"""Henderson's equations Cθ = W′R⁻¹y, with W = [Z₁ … Zₖ X] and C = W′R⁻¹W + diag(σe²/σₖ²).

Terms that are nested in one grouping, as line and line × environment are in the line, make a block-diagonal
part A of C. It is absorbed, and only S = C₂₂ − C₂₁A⁻¹C₁₂ is dense.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError

_MOST_DENSE = 16_000
# How much slower an operation is in small blocks and sparse products than in one large factorisation.
_BLOCK_COST = 100
_ROWS_AT_ONCE = 32


def indicators(levels: Ints) -> sparse.csr_array:
    """Z (records, levels) of levels that are numbered from zero."""
    count = len(levels)
    return sparse.csr_array((np.ones(count), levels, np.arange(count + 1)), (count, levels.max() + 1))


def parents(inner: Ints, outer: Ints) -> Ints | None:
    """The level of ``outer`` that holds each level of ``inner``, or None if they are not nested."""
    found = np.zeros(inner.max() + 1, int)
    found[inner] = outer
    return found if (found[inner] == outer).all() else None


class Equations:
    """All that does not depend on the variances.

    Parameters
    ----------
    terms
        Each record's level of each term.
    x : (records, p)
        At full rank.
    groupings
        Further factors that terms may be nested in, which can only make the work faster.

    Attributes
    ----------
    design : (records, unknowns)
        W, with the absorbed unknowns first and X last.
    places
        The columns of ``design`` for each term, and then for X.
    """

    def __init__(
        self, terms: Sequence[Ints], x: sparse.sparray, weights: Floats, groupings: Sequence[Ints] = ()
    ) -> None:
        edges = np.cumsum([0, *(term.max() + 1 for term in terms), x.shape[1]])
        groups = min(
            (_groups(terms, grouping, x.shape[1]) for grouping in (*terms, *groupings)),
            key=_cost,
            default=np.full(edges[-1], -1),
        )
        sizes = np.bincount(groups + 1)[groups + 1]
        order = np.lexsort((groups, sizes, groups < 0))
        self.weights, self.absorbed = weights, int((groups >= 0).sum())
        if (dense := len(order) - self.absorbed) > _MOST_DENSE:
            raise InputError(
                f"The design has {dense:,} levels of crossed terms, and the limit is {_MOST_DENSE:,}. Leave "
                "out the term with the most levels, or analyse parts of the trial with --by."
            )
        self.places = np.split(np.argsort(order), edges[1:-1])
        self.design = sparse.hstack([*map(indicators, terms), sparse.csr_array(x)], "csr")[:, order]
        gram, a = (self.design.T @ (self.design * weights[:, None])).tocsr(), self.absorbed
        self.c12, self.c21, self.c22 = gram[:a, a:], gram[a:, :a], gram[a:, a:]
        self.blocks = _blocks(gram, sizes[order[:a]])


def _groups(terms: Sequence[Ints], grouping: Ints, columns: int) -> Ints:
    """The group of each unknown, or −1 for those that span several."""
    found = [parents(term, grouping) for term in terms]
    own = [np.full(t.max() + 1, -1) if each is None else each for t, each in zip(terms, found, strict=True)]
    return np.concatenate([*own, np.full(columns, -1)])


def _cost(groups: Ints) -> float:
    cubes = np.bincount(groups + 1).astype(float) ** 3
    return float(cubes[0] + _BLOCK_COST * cubes[1:].sum())


def _blocks(gram: sparse.csr_array, sizes: Ints) -> list[tuple[Ints, Floats]]:
    """For each size of block, the unknowns (blocks, size) and their part of ``gram`` (blocks, size, size)."""
    stacks = []
    for size, start, count in zip(*np.unique(sizes, return_index=True, return_counts=True), strict=True):
        part = gram[start : start + count, start : start + count].tocoo()
        values = np.zeros((count // size, size, size))
        values[part.row // size, part.row % size, part.col % size] = part.data
        stacks.append((np.arange(start, start + count).reshape(-1, size), values))
    return stacks


class Factored:
    """C with ``penalties`` on its diagonal. Raises LinAlgError if it is not positive definite.

    ``log_det``, ``trace`` and ``variances`` are those of C without its last ``ignored`` unknowns, as ML
    needs them without X.
    """

    def __init__(self, equations: Equations, penalties: Floats, ignored: int = 0) -> None:
        self._of, a = equations, equations.absorbed
        self.log_det, inverses = 0.0, []
        for unknowns, values in equations.blocks:
            count, size = unknowns.shape
            blocks = values + penalties[unknowns][:, :, None] * np.eye(size)
            self.log_det += 2 * np.log(np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2)).sum()
            stack = np.linalg.inv(blocks), np.arange(count), np.arange(count + 1)
            inverses.append(sparse.bsr_array(stack, shape=(unknowns.size,) * 2))
        self._a_inverse = sparse.csr_array(sparse.block_diag(inverses) if inverses else (0, 0))
        self._b = self._a_inverse @ equations.c12
        schur = (equations.c21 @ -self._b + equations.c22).toarray()
        schur[np.diag_indices_from(schur)] += penalties[a:]
        self._root = linalg.cholesky(schur.T, overwrite_a=True, check_finite=False) if len(schur) else schur
        self._kept = len(schur) - ignored
        self.log_det += 2 * np.log(self._root.diagonal()[: self._kept]).sum()

    def solve(self, right: Floats) -> Floats:
        """C⁻¹ ``right``, which is (unknowns,) or (unknowns, k)."""
        first, rest = np.split(right, [self._of.absorbed])
        if len(rest):
            rest = linalg.cho_solve((self._root, False), rest - self._b.T @ first, check_finite=False)
        return np.concatenate([self._a_inverse @ first - self._b @ rest, rest])

    @cached_property
    def _s_inverse(self) -> Floats:
        inverse, kept = np.zeros(self._root.shape), self._kept
        if kept:
            upper = linalg.lapack.dpotri(self._root[:kept, :kept])[0]
            np.add(upper, upper.T, out=inverse[:kept, :kept])
            inverse[np.diag_indices(kept)] /= 2
        return inverse

    def trace(self, places: Ints) -> float:
        """Of one term's block of C⁻¹. For an absorbed term, that block is A⁻¹ + BS⁻¹B′ with B = A⁻¹C₁₂."""
        a = self._of.absorbed
        if places[0] >= a:
            return float(self._s_inverse.diagonal()[places - a].sum())
        # B′B in this order never multiplies two of B's long rows.
        gram = (self._of.c21 @ (self._a_inverse[places].T.tocsr() @ self._b[places])).tocoo()
        return float(
            self._a_inverse.diagonal()[places].sum() + gram.data @ self._s_inverse[gram.row, gram.col]
        )

    def variances(self, rows: sparse.csr_array) -> Floats:
        """The diagonal of FC⁻¹F′, for F (k, unknowns)."""
        first, rest = rows[:, : self._of.absorbed], rows[:, self._of.absorbed :]
        found = np.asarray((first @ self._a_inverse).multiply(first).sum(axis=1), float).ravel()
        # Rows of one group meet the same few columns of S⁻¹.
        order = np.argsort(first @ np.arange(first.shape[1]), kind="stable")
        left = sparse.csr_array(rest - first @ self._b)[order]
        for start in range(0, len(order), _ROWS_AT_ONCE):
            part = left[start : start + _ROWS_AT_ONCE]
            met, columns = np.unique(part.indices, return_inverse=True)
            dense = sparse.csr_array((part.data, columns, part.indptr), (part.shape[0], len(met))).toarray()
            quadratic = (dense @ self._s_inverse[np.ix_(met, met)] * dense).sum(axis=1)
            found[order[start : start + _ROWS_AT_ONCE]] += quadratic
        return found

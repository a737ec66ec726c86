"""The search for Vg and Ve, as Cholesky factors, so that a singular matrix is an ordinary point."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.lmm.multitrait.likelihood import Solution
from mmr2.lmm.multitrait.traits import Traits
from mmr2.lmm.search import maximise
from mmr2.lmm.spectrum import MAX_SCALED_RATIO

FLOOR = 1 / MAX_SCALED_RATIO
"""Ve keeps this share of each trait's variance, as the residual of one trait does."""
_ROUNDS = 8
# A factor that starts at zero has no slope, and would stay there.
_SMALLEST_START = 1e-4
# Holds still what the data say nothing about, such as Ve between traits that share no individual.
_DAMPING = 1e-3
_NEGLIGIBLE_RISE = 1e-5
# Where few individuals share a set of traits, some combination of those fits them exactly, and the likelihood
# grows without bound as its variance shrinks. A search that gets this far is in such a spike.
_COLLAPSED = 3e-4


def estimate(
    traits: Traits, *, restricted: bool, start: Floats | None = None, tolerance: float = 1e-8
) -> Solution:
    """The ML or REML maximum, searched from the ``covariances`` of some other fit if ``start`` has them.

    InputError if it is not found.
    """
    parts, reached = _moments(traits) if start is None else _carried_over(start, traits), -np.inf
    for _ in range(_ROUNDS):
        search, converged = _Search(traits, parts, restricted), False
        # A round that stalls has usually outgrown its bases, and the next gets new ones.
        with suppress(InputError):
            found = maximise(search.at, search.start, np.full(len(search.start), -np.inf), tolerance)
            converged = True
        if search.sloped is None:
            break
        last = search.sloped
        if _collapsed(last):
            raise InputError(
                "Too few individuals have the same traits for their covariances to be estimated: the fit "
                "leaves no variance in some combination of them. Fit fewer traits together, or those with "
                "fewer gaps."
            )
        if converged and (last.loglik < reached + _NEGLIGIBLE_RISE or not _could_rise(last, tolerance)):
            final = search.at(found.values)
            return final.solution if final is not None and final.loglik > last.loglik else last
        parts, reached = last.parts, last.loglik
    raise InputError(
        "The search for the covariances of the traits did not converge. Fit fewer traits together, leaving "
        "out those that have few values or are nearly the same as others."
    )


def _moments(traits: Traits) -> Floats:
    """Each part takes the cross-products of the rows that it weighs most in."""
    y, total = traits.y / np.sqrt(traits.observed.mean(axis=0)), np.abs(traits.loadings).sum(axis=0)
    shares = np.abs(traits.loadings) / total
    return np.array([(y.T * share / total) @ y / share.sum() for share in shares])


def _carried_over(start: Floats, traits: Traits) -> Floats:
    parts = start / np.outer(traits.units, traits.units)
    return parts if len(parts) == len(traits.loadings) else np.array([0 * parts[0], parts[0]])


def _collapsed(solution: Solution) -> bool:
    gaps = not solution.traits.observed.all()
    return bool(gaps and np.linalg.eigvalsh(solution.parts.sum(axis=0))[0] < _COLLAPSED)


def _could_rise(solution: Solution, tolerance: float) -> bool:
    """Whether some part would gain by growing in a direction where its factor has shrunk to nothing."""
    slopes, directions = np.linalg.eigh(solution.gradient)
    steepest = directions[:, None, :, -1]
    information = solution.information(steepest[..., None] * steepest[..., None, :]).diagonal()
    rises = np.maximum(slopes[:, -1], 0) ** 2 / (2 * information + _DAMPING)
    return bool(rises.max() > max(_NEGLIGIBLE_RISE, 10 * tolerance))


class _Search:
    """Each part is BLL′B′. Its basis B makes it diagonal at the start, with the largest variance first."""

    def __init__(self, traits: Traits, parts: Floats, restricted: bool) -> None:
        self.traits, self.restricted = traits, restricted
        self.cells = np.tril_indices(parts.shape[1])
        self.sloped: Solution | None = None
        """The latest point that the search stood on."""
        self._floor, free = FLOOR * np.eye(parts.shape[1]), parts.copy()
        free[-1] -= self._floor + traits.margin * parts[0]
        root = np.linalg.cholesky(parts.sum(axis=0) + self._floor)
        inverse = np.linalg.inv(root)
        variances, vectors = np.linalg.eigh(inverse @ free @ inverse.T)
        self.bases = root @ vectors[:, :, ::-1]
        roots = np.sqrt(np.maximum(variances[:, ::-1], _SMALLEST_START))
        self.start = np.concatenate([np.diag(each)[self.cells] for each in roots])

    def at(self, values: Floats) -> "_Point | None":
        if self.sloped is not None and _collapsed(self.sloped):
            return None
        lower = np.zeros(self.bases.shape)
        lower[:, *self.cells] = values.reshape(len(lower), -1)
        factors = self.bases @ lower
        parts = factors @ factors.mT
        parts[-1] += self._floor + self.traits.margin * parts[0]
        try:
            return _Point(self, factors, Solution.at(self.traits, parts, restricted=self.restricted))
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True, eq=False)
class _Point:
    search: _Search
    factors: Floats
    solution: Solution

    @cached_property
    def loglik(self) -> float:
        return self.solution.loglik

    def slopes(self) -> tuple[Floats, Floats]:
        search, (rows, columns) = self.search, self.search.cells
        search.sloped, margin = self.solution, search.traits.margin
        gradient = self.solution.gradient.copy()
        gradient[0] += margin * gradient[-1]
        half = search.bases.mT[:, rows, :, None] * self.factors.mT[:, columns, None, :]
        changes = half + half.mT
        # LL′ bends, and at a singular matrix that is all the curvature there is. Its sign is dropped, which
        # changes nothing at a maximum and keeps steps short elsewhere.
        values, vectors = np.linalg.eigh(search.bases.mT @ gradient @ search.bases)
        bends = 2 * (vectors * np.abs(values)[:, None]) @ vectors.mT
        bend = linalg.block_diag(*(bends[:, rows][:, :, rows] * (columns == columns[:, None])))
        information = self.solution.information(changes, margin) + bend + _DAMPING * np.eye(len(bend))
        return np.einsum("cjl,ckjl->ck", gradient, changes).ravel(), information

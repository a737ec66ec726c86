"""Ancestry proportions under the admixture model of STRUCTURE and ADMIXTURE.

Each gene copy of individual i at marker j is the counted allele with probability Σₖ qᵢₖ fⱼₖ. The likelihood
is maximised by the EM algorithm (Tang et al. 2005), accelerated by SQUAREM (Varadhan and Roland 2008).
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints

_EDGE = 1e-5
"""Parameters stay this far from 0 and 1, where EM could never move them again."""
_CHUNK_CELLS = 1 << 15
_CLUSTERINGS = 10
_TRIAL_CYCLES = 8
_CYCLES_PER_CHECK = 5
_MAX_CYCLES = 500


@dataclass(frozen=True)
class Admixture:
    q: Floats
    """(individuals, groups); rows sum to 1."""
    frequencies: Floats
    """(markers, groups)"""
    converged: bool


class AdmixtureModel:
    """The likelihood of ``shares``: markers × individuals, dosage / ploidy, NaN where missing.

    Ploidy and inbreeding change how much a call is worth, not where the likelihood peaks. They enter only
    through ``prior``: the independent gene copies, at the marker's overall frequency, that each group is
    given beforehand. The default only keeps frequencies off 0 and 1; more would push q toward the corners.
    """

    def __init__(self, shares: Floats, *, prior: float = 0.02) -> None:
        self._counted = np.nan_to_num(shares).astype(np.float32, copy=False)
        self._other = np.nan_to_num(1 - shares).astype(np.float32, copy=False)
        self._markers, self._individuals = shares.shape
        calls = np.maximum(np.isfinite(shares).sum(axis=1), 1)
        p = np.clip(self._counted.sum(axis=1, dtype=float) / calls, _EDGE, 1 - _EDGE)
        variance = np.square(self._counted).sum(axis=1, dtype=float) / calls - p**2
        # A gene copy is worth one call in haploids and inbreds, and 1 / ploidy of a call in outbreds.
        self._prior = prior * max(float(variance.sum() / (p @ (1 - p))), 0.01)
        self._overall = p[:, None]

    def fit(
        self, groups: int, rng: np.random.Generator, *, starts: int = 4, tolerance: float = 2e-4
    ) -> Admixture:
        """Continue the best of a few starts until q moves by less than ``tolerance`` (root mean square).

        The groups come largest first.
        """
        if groups == 1:
            return Admixture(np.ones((self._individuals, 1)), self._overall, True)
        trials = [
            self._climb(self._start(labels), _TRIAL_CYCLES) for labels in self._splits(groups, rng)[:starts]
        ]
        point, converged = max(trials, key=self._log_posterior), False
        for _ in range(_MAX_CYCLES // _CYCLES_PER_CHECK):
            before, point = point, self._climb(point, _CYCLES_PER_CHECK)
            if converged := bool(np.sqrt(np.mean(self._parts(point - before)[0] ** 2)) < tolerance):
                break
        q, frequencies = self._parts(point)
        order = np.argsort(-q.sum(axis=0), kind="stable")
        return Admixture(q[:, order], frequencies[:, order], converged)

    def _parts(self, point: Floats) -> tuple[Floats, Floats]:
        """A point of the search is q stacked on the frequencies."""
        return point[: self._individuals], point[self._individuals :]

    def _feasible(self, point: Floats) -> Floats:
        point = np.clip(point, _EDGE, 1 - _EDGE)
        q = self._parts(point)[0]
        q /= q.sum(axis=1, keepdims=True)
        return point

    @cached_property
    def _chunks(self) -> list[slice]:
        """Runs of markers small enough to stay in the processor's cache."""
        size = max(16, _CHUNK_CELLS // self._individuals)
        return [slice(start, start + size) for start in range(0, self._markers, size)]

    def _log_posterior(self, point: Floats) -> float:
        q, f = self._parts(point.astype(np.float32))
        total = self._prior * float(np.sum(self._overall * np.log(f) + (1 - self._overall) * np.log1p(-f)))
        for rows in self._chunks:
            expected = f[rows] @ q.T
            terms = self._counted[rows] * np.log(expected) + self._other[rows] * np.log(1 - expected)
            total += float(terms.sum())
        return total

    def _step(self, point: Floats) -> Floats:
        """One EM step: share each gene copy among the groups, then count."""
        q, f = self._parts(point.astype(np.float32))
        counted, other, origins = np.empty(f.shape), np.empty(f.shape), np.zeros(q.shape)
        for rows in self._chunks:
            expected = f[rows] @ q.T
            up, down = self._counted[rows] / expected, self._other[rows] / (1 - expected)
            counted[rows], other[rows] = up @ q, down @ q
            origins += up.T @ f[rows] + down.T @ (1 - f[rows])
        counted = counted * f + self._prior * self._overall
        other = other * (1 - f) + self._prior * (1 - self._overall)
        origins = origins * q + _EDGE
        return self._feasible(
            np.vstack([origins / origins.sum(axis=1)[:, None], counted / (counted + other)])
        )

    def _climb(self, point: Floats, cycles: int) -> Floats:
        """Extrapolate from two EM steps, shortening a leap that would lose ground."""
        height = self._log_posterior(point)
        for _ in range(cycles):
            first = self._step(point)
            change = first - point
            bend = self._step(first) - first - change
            length = max(1.0, float(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-12)))
            while True:
                leap = self._step(self._feasible(point + 2 * length * change + length**2 * bend))
                # A leap of length 1 is plain EM, which cannot fall.
                if (reached := self._log_posterior(leap)) >= height or length == 1:
                    break
                length = max(1.0, length / 3)
            point, height = leap, reached
        return point

    def _start(self, members: Floats) -> Floats:
        counted, other = self._counted @ members, self._other @ members
        frequencies = (counted + self._overall) / (counted + other + 1)
        return self._feasible(np.vstack([0.8 * members + 0.2 / members.shape[1], frequencies]))

    def _splits(self, groups: int, rng: np.random.Generator) -> list[Floats]:
        """Distinct k-means clusterings of the leading components as 0/1 matrices, tightest first."""
        scores = self._leading_scores(groups - 1, rng)
        found = dict(_clustering(scores, groups, rng) for _ in range(_CLUSTERINGS))
        return [np.eye(groups, dtype=np.float32)[found[spread]] for spread in sorted(found)]

    def _leading_scores(self, count: int, rng: np.random.Generator) -> Floats:
        """Principal components by subspace iteration, which needs no individuals × individuals matrix."""
        centred = self._counted - self._overall.astype(np.float32) * (self._counted + self._other)
        basis = rng.standard_normal((self._individuals, count + 10), np.float32)
        for _ in range(6):
            basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
        _, sizes, turn = np.linalg.svd(centred @ basis, full_matrices=False)
        return np.asarray((basis @ turn.T * sizes)[:, :count], float)


def _clustering(scores: Floats, groups: int, rng: np.random.Generator) -> tuple[float, Ints]:
    """The sum of squares within clusters, and each individual's cluster."""
    from scipy.cluster.vq import kmeans2

    with warnings.catch_warnings():
        # With many identical lines a cluster can be empty. Its group then starts at the overall frequencies.
        warnings.simplefilter("ignore")
        centres, labels = kmeans2(scores, groups, minit="++", seed=rng)
    return float(np.sum((scores - centres[labels]) ** 2)), labels

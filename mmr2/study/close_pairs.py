"""The pairs of individuals that a kinship matrix can hardly tell apart."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.runner import split

# Wide enough for two runs of one sample that each miss a fifth of their calls.
_CLOSE = 0.25
# Where pairs are close in greater numbers they are a population, not accidents.
_MOST_PER_INDIVIDUAL = 10
_LARGEST_SHARE = 0.1
_ROWS, _PAIRS = 64, 4096
_MOST_BITS, _BIT_STEP, _NEIGHBOURS, _FIRST_LOOK = 48, 8, 3, 48


@dataclass(frozen=True, eq=False)
class ClosePairs:
    """``distance`` is Kii + Kjj − 2Kij over its mean: 0 for one genotype, about 0.5 for full sibs."""

    first: Ints
    second: Ints
    distance: Floats

    @classmethod
    def of(cls, kinship: Floats) -> "ClosePairs":
        n, half = len(kinship), kinship.diagonal() / 2
        scale = (2 * half.sum() - kinship.sum() / n) / max(n - 1, 1)
        pairs, limit = cls(np.zeros(0, int), np.zeros(0, int), np.zeros(0)), _CLOSE
        for start, stop in split(0, n, _ROWS) if scale > 0 else ():
            gaps = half[start:] - kinship[start:stop, start:]
            gaps += half[start:stop, None]
            rows, columns = np.divmod(np.flatnonzero(gaps < limit * scale), n - start)
            found = cls(rows + start, columns + start, np.maximum(gaps[rows, columns] / scale, 0))
            pairs, limit = pairs._with(found.where(rows < columns))._few(n, limit)
        return pairs

    @classmethod
    def of_draws(cls, draws: Floats) -> "ClosePairs":
        """From (individuals, k) random columns whose covariance is K, without looking at every pair.

        Close individuals share the signs of most draws, so sorting by some signs brings them together
        (Charikar 2002). Identical ones are always found, and distances are right to about √(2/k) of theirs.
        """
        n, scale = len(draws), 2 * float(draws.var(axis=0, ddof=1).sum())
        draws, bits = draws.astype(np.float32), min(_MOST_BITS, draws.shape[1])
        found = [np.zeros(0, int)]
        for start in range(0, draws.shape[1] - bits + 1, _BIT_STEP) if scale > 0 else ():
            order = np.argsort((draws[:, start : start + bits] > 0) @ (1 << np.arange(bits)), kind="stable")
            some = draws[order, :_FIRST_LOOK]
            for lag in range(1, min(_NEIGHBOURS + 1, n)):
                gaps = np.square(some[lag:] - some[:-lag]).sum(axis=1) / some.shape[1]
                near = np.flatnonzero(gaps < 1.5 * _CLOSE * scale / draws.shape[1])
                ends = np.sort([order[near], order[near + lag]], axis=0)
                found.append(ends[0] * n + ends[1])
        first, second = np.divmod(np.unique(np.concatenate(found)), n)
        spans = [slice(*span) for span in split(0, len(first), _PAIRS)]
        gaps = [np.square(draws[first[span]] - draws[second[span]]).sum(axis=1) for span in spans]
        pairs = cls(first, second, np.concatenate([np.zeros(0), *gaps]) / (scale or 1))
        return pairs.where(pairs.distance < _CLOSE)._few(n, _CLOSE)[0]

    def _few(self, n: int, limit: float) -> tuple["ClosePairs", float]:
        """Those within a limit that is halved until few are left among ``n`` individuals, and that limit."""
        pairs, most = self, int(max(1, min(_MOST_PER_INDIVIDUAL * n, _LARGEST_SHARE * n * (n - 1) / 2)))
        while len(pairs.distance) > most:
            limit = limit / 2 if limit > 1e-6 else -np.inf
            pairs = pairs.where(pairs.distance < limit)
        return pairs, limit

    def where(self, chosen: Mask) -> "ClosePairs":
        return ClosePairs(self.first[chosen], self.second[chosen], self.distance[chosen])

    def among(self, rows: Ints) -> "ClosePairs":
        """The pairs within the sorted ``rows``, as positions in them."""
        kept = self.where(np.isin(self.first, rows) & np.isin(self.second, rows))
        return ClosePairs(rows.searchsorted(kept.first), rows.searchsorted(kept.second), kept.distance)

    def groups(self) -> list[Ints]:
        """The sets that the pairs link, each in ascending order."""
        group_of: dict[int, list[int]] = {}
        for pair in zip(self.first.tolist(), self.second.tolist(), strict=True):
            smaller, larger = sorted((group_of.setdefault(each, [each]) for each in pair), key=len)
            if smaller is not larger:
                larger += smaller
                group_of.update(dict.fromkeys(smaller, larger))
        return [np.sort(group) for member, group in sorted(group_of.items()) if member == min(group)]

    def _with(self, other: "ClosePairs") -> "ClosePairs":
        return ClosePairs(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

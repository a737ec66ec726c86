"""The fixed-effect model that FarmCPU and BLINK share: each marker tested beside the pseudo-QTNs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.design import independent_columns
from mmr2.lmm.model import MixedModel
from mmr2.scanning.significance import f_tail

ROUNDS = 10
MOST_CORRELATION = 0.7
"""Of two pseudo-QTNs."""
# A marker with less than this share of its variance left is one that the model holds already.
_COLLINEAR = 1e-6


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Individuals' means of the trait, and the candidates, less what the covariates explain."""

    y: Floats
    markers: Floats
    """(candidates, individuals), each of length 1, or 0 if the covariates explain it."""
    df: int

    @classmethod
    def of(cls, model: MixedModel, centred: Floats) -> "LeastSquares":
        records, x = model.effects.records, model.full_rank_x
        means = records.means(np.column_stack([x, model.y - x @ np.linalg.lstsq(x, model.y)[0]]))
        basis = np.linalg.qr(means[:, :-1][:, independent_columns(means[:, :-1])]).Q
        y, markers = (each - (each @ basis) @ basis.T for each in (means[:, -1], centred))
        lengths = np.linalg.norm(markers, axis=1)
        markers /= np.where(
            lengths**2 > _COLLINEAR * np.einsum("mi,mi->m", centred, centred), lengths, np.inf
        )[:, None]
        return cls(y, markers, len(y) - basis.shape[1])

    @cached_property
    def _scores(self) -> Floats:
        return self.markers @ self.y

    def iterate(self, choose: Callable[[Floats, list[int]], list[int]]) -> list[int]:
        """Test, and ``choose`` pseudo-QTNs from the p-values and the last ones, until a set comes again."""
        seen: list[list[int]] = [[]]
        for _ in range(ROUNDS):
            chosen = choose(self.p_values(seen[-1]), seen[-1])
            if any(set(chosen) == set(earlier) for earlier in seen):
                return chosen
            seen.append(chosen)
        return seen[-1]

    def p_values(self, held: list[int]) -> Floats:
        """Of every candidate. One that is ``held`` gets its smallest beside any other (the substitution)."""
        products = self.markers[held] @ self.markers.T
        inverse = np.linalg.inv(products[:, held])
        slopes, effects = inverse @ products, inverse @ self._scores[held]
        left = 1 - np.einsum("km,km->m", slopes, products)
        left[left < _COLLINEAR] = np.inf
        scores, df = self._scores - effects @ products, self.df - len(held) - 1
        total = self.y @ self.y
        rss = np.maximum(total - effects @ self._scores[held] - scores**2 / left, 1e-12 * total)
        gains = scores**2 / left / rss
        beside = (effects[:, None] - slopes * scores / left) ** 2 / (
            inverse.diagonal()[:, None] + slopes**2 / left
        )
        gains[held] = (beside / rss).max(axis=1)
        return f_tail(np.log1p(gains), 1, 1, df)

    def unlinked(self, ordered: Iterable[int], most: int) -> list[int]:
        """The first ``most`` that neither correlate with an earlier one nor are a sum of earlier ones."""
        kept: list[int] = []
        for index in ordered:
            if len(kept) == most:
                break
            if np.abs(self.markers[kept] @ self.markers[index]).max(initial=0) <= MOST_CORRELATION:
                kept.append(int(index))
        return [
            index for index, free in zip(kept, independent_columns(self.markers[kept].T), strict=True) if free
        ]

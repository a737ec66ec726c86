"""The random part of a model for one set of individuals, without a matrix."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.lmm.iterative.density import Density
from mmr2.lmm.iterative.operator import Operator, Products
from mmr2.lmm.iterative.outline import Outline
from mmr2.lmm.iterative.space import KrylovSpectrum, rotated
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records

REACHES = (4.0, 20.0, 199.0)
"""Of h² / (1 − h²). Iterations grow with its root, so a trait takes the first that is wide enough."""
# A likelihood that is this far below its top at the reach has its 95% limits inside.
_FALL = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class IterativeEffects(RandomEffects):
    """One record for each individual. ``given_kinship`` and ``kinship`` can only be multiplied by."""

    operator: Operator | None
    """K among the individuals, unweighted and without the constant."""
    whole_outline: Callable[[], Outline] | None = None
    """That of K among everyone, which P may have needed already."""
    _densities: dict[float, Density] = field(default_factory=dict, init=False)
    _spaces: dict[float, KrylovSpectrum] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls, kinship: Products, outline: Callable[[], Outline], rows: Ints, records: Records, as_given: bool
    ) -> "IterativeEffects":
        assert not records.replicated
        operator = Operator(kinship, rows, np.ones(len(rows)))
        return cls(operator, records, False, as_given, operator=operator, whole_outline=outline)  # type: ignore[arg-type]

    @classmethod
    def of_nothing(cls, records: Records) -> "IterativeEffects":
        return cls(None, records, operator=None)

    @cached_property
    def _trace_and_sum(self) -> tuple[float, float]:
        assert self.operator is not None
        return self.operator.trace, float((self.operator @ np.ones(len(self.operator))).sum())

    @cached_property
    def kinship(self) -> Operator | None:  # type: ignore[override]
        if self.operator is None or self.kinship_as_given:
            return self.operator
        trace, total = self._trace_and_sum
        return replace(self.operator, shift=max(0.0, trace - total) / len(self.operator) ** 2)

    @cached_property
    def kinship_scale(self) -> float:
        if self.operator is None:
            return 0.0
        (trace, total), n = self._trace_and_sum, len(self.operator)
        if trace - total / n <= 1e-5 * trace:
            raise InputError("These individuals all have the same genotype, so K holds no variance.")
        return (trace - total / n) / (n - 1)

    @cached_property
    def weighted(self) -> Operator | None:
        return None if self.kinship is None else self.kinship.weighted(self.records.total_weights)

    @cached_property
    def outline(self) -> Outline:
        """Of ``weighted``."""
        if self.weighted is None or self.whole_outline is None:
            return Outline.of_nothing(len(self.records))
        return self.whole_outline() if self.weighted.is_whole else Outline.of(self.weighted)

    def density(self, reach: float = REACHES[0]) -> Density:
        assert self.weighted is not None
        if reach not in self._densities:
            self._densities[reach] = Density.of(self.weighted, self.outline, reach / self.kinship_scale)
        return self._densities[reach]

    def space(self, x: Floats, y: Floats, expected: Floats, *more: Floats) -> KrylovSpectrum:
        """For ``y`` (records,) on ``x``, and for ``more`` columns.

        A new space also covers ``expected``, for the fits that follow.
        """
        order = np.argsort(self.records.owner)
        needed = np.column_stack([x, y, *more])[order]
        if self.weighted is None:
            return KrylovSpectrum.without_kinship(needed, self.records)
        for reach in REACHES:
            if reach not in self._spaces or not self._spaces[reach].covers(needed):
                self._spaces.pop(reach, None)
                scale, density = self.kinship_scale, self.density(reach)
                every = np.column_stack([needed, expected[order]])
                self._spaces[reach] = KrylovSpectrum.around(
                    every, self.weighted, self.records, scale, density, reach / scale
                )
            model = rotated(self._spaces[reach], x, y[:, None])
            curves = model.at_nodes.loglik, model.at_nodes.restricted_loglik(model.residual_df)
            if all(curve[-1] < curve.max() - _FALL for curve in curves):
                break
        return self._spaces[reach]

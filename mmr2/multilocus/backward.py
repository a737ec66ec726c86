"""The backward pass that ends every method: a marker stays if it passes the scan's test given the rest.

Least squares takes a polygenic background or a long tail for a QTN. The calibrated mixed model does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.lmm.model import MixedModel
from mmr2.lmm.spectrum import Spectrum
from mmr2.multilocus.candidates import Candidates
from mmr2.multilocus.options import MOST_TIMES
from mmr2.scanning.table import p_values

# A marker with less than this share of its variance left is one that the model holds already.
_COLLINEAR = 1e-4
# Markers in perfect LD differ by rounding, which is no reason to exchange them.
_CLEARLY_SMALLER = 0.99


@dataclass(frozen=True)
class Levels:
    """The p-value that each marker of a set must reach: ``threshold`` times k², up to ``most_times``."""

    threshold: float
    most_times: int

    def among(self, count: int) -> float:
        return self.threshold * min(count**2, self.most_times)

    @property
    def gate(self) -> float:
        """A trait is searched only if some marker alone reaches this."""
        return self.threshold * MOST_TIMES


@dataclass(eq=False)
class ConditionalTests:
    """The calibrated test of every candidate, with some of them in the model, as under --condition."""

    model: MixedModel
    family: str
    candidates: Candidates
    _p_values: dict[frozenset[int], Floats] = field(default_factory=dict)
    _rotation: tuple[Spectrum, Floats, Floats] | None = None

    def holding(self, chosen: Sequence[int]) -> MixedModel:
        return self.model.with_columns(self.candidates.held(sorted(chosen)))

    def given(self, chosen: Sequence[int]) -> Floats:
        """P-values, which are 1 for a marker that the model spans, and for all if it leaves nothing."""
        if (key := frozenset(chosen)) not in self._p_values:
            self._p_values[key] = self._test(self.holding(chosen))
            self._p_values[key][list(chosen)] = 1
        return self._p_values[key]

    def each_given_the_rest(self, chosen: Sequence[int]) -> Floats:
        return np.array([self.given([other for other in chosen if other != one])[one] for one in chosen])

    def _test(self, model: MixedModel) -> Floats:
        centred = self.candidates.centred
        try:
            model.check_estimable()
        except InputError:
            return np.ones(len(centred))
        test = Calibrated.of(model, self.family).test
        if isinstance(test, LinearTest):
            if self._rotation is None or self._rotation[0] is not test.spectrum:
                rotated = test.spectrum.rotate_markers(centred)
                self._rotation = test.spectrum, rotated, np.square(rotated)
            sizes = {"n": np.array(len(model.y)), "baseline_df": np.array(test.residual_df)}
            p = p_values(test.screen(centred, *self._rotation[1:]) | sizes)
        else:
            p = test.screen(centred, np.zeros(len(centred)))["p"]
        return np.where(_spanned(model, centred) | np.isnan(p), 1, p)


def _spanned(model: MixedModel, centred: Floats) -> Mask:
    records = model.effects.records
    basis = records.sums(np.linalg.qr(model.full_rank_x).Q).astype(centred.dtype)
    total = np.einsum("mi,mi,i->m", centred, centred, records.counts.astype(centred.dtype))
    return np.asarray(total - ((centred @ basis) ** 2).sum(axis=1) < _COLLINEAR * total)


def backward_pass(tests: ConditionalTests, proposed: Sequence[int], levels: Levels, most: int) -> list[int]:
    """Drop the markers that fail, last first, until all that are left pass.

    A marker gives way to one that does better in its place, and one that passes beside them all joins them.
    Neither move may lead to a set that was tried before, so the pass ends.
    """
    chosen, before, tried = list(proposed), None, set[frozenset[int]]()

    def with_best(others: list[int], bound: float) -> list[int] | None:
        p = tests.given(others)
        best = int(np.argmin(p))
        passes = p[best] <= min(bound, levels.among(len(others) + 1)) and p[best] < 1
        return [*others, best] if passes and frozenset([*others, best]) not in tried else None

    while chosen != before:
        before = chosen
        for marker in reversed(before):
            tried.add(frozenset(chosen))
            others = [other for other in chosen if other != marker]
            own = float(tests.given(others)[marker])
            passes = own <= levels.among(len(chosen)) and own < 1
            chosen = with_best(others, _CLEARLY_SMALLER * own) or (chosen if passes else others)
        while len(chosen) < most and (larger := with_best(chosen, 1)):
            tried.add(frozenset(chosen := larger))
    return chosen

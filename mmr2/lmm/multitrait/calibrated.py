"""Chooses what the default test of several traits needs, from their residuals without any marker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from mmr2.arrays import Floats, Mask
from mmr2.lmm.calibrated.shape import is_discrete, is_far_from_normal, looks_normal, normal_scores
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.likelihood import Solution
from mmr2.lmm.multitrait.traits import Traits
from mmr2.lmm.multitrait.weights import canonical

# An individual is outlying when normal traits would have one so far out with this chance.
_OUTLYING = 0.05


@dataclass(frozen=True, eq=False)
class Calibrated:
    y: Floats
    """(n, t) the values that are tested, in the traits' units."""
    solution: Solution
    """Their REML fit."""
    ranked: Mask
    """(t,) the traits that became normal scores."""
    pulled_in: Mask
    """(n,) the individuals whose values were moved towards the model's."""
    wald: bool
    """Whether the sample is so large and normal that nothing is needed."""

    @classmethod
    def of(
        cls, given: Solution, y: Floats, designs: Sequence[Floats], nulls: Sequence[Floats]
    ) -> "Calibrated":
        """``given`` is the REML fit of ``y`` on ``designs``; ``nulls`` are those with covariates alone."""
        observed, spectrum = given.traits.observed, given.traits.spectrum

        def fitted(values: Floats) -> Solution:
            return estimate(Traits.of(spectrum, values, designs), restricted=True)

        ranked = np.array([is_far_from_normal(each) for each in _trait_residuals(given)])
        if (
            given.traits.large
            and not ranked.any()
            and not any(map(is_far_from_normal, _canonical(given)[0].T))
        ):
            return cls(y, given, ranked, np.zeros(len(y), bool), wald=True)
        tested, solution = y.copy(), given
        if ranked.any():
            for trait in np.flatnonzero(ranked).tolist():
                tested[observed[:, trait], trait] = _scores(y[observed[:, trait], trait])
            solution, residuals = (found := fitted(tested)), _trait_residuals(found)
            # Ranks of the trait undo a skew of the whole; those of residuals, one beneath the covariates.
            for trait in np.flatnonzero(ranked).tolist():
                own, null = y[rows := observed[:, trait], trait], nulls[trait][rows]
                if null.shape[1] > 1 and not is_discrete(own) and not looks_normal(residuals[trait]):
                    centred = own - own.mean()
                    tested[rows, trait] = _scores(centred - null @ np.linalg.lstsq(null, centred)[0])
                    solution = given
            solution = fitted(tested) if solution is given else solution
        excess, outlying = _excess(solution)
        if outlying.any():
            solution = fitted(tested := tested - excess)
        return cls(tested, solution, ranked, outlying, wald=False)

    @property
    def changed(self) -> bool:
        return bool(self.ranked.any() or self.pulled_in.any())

    @property
    def steps(self) -> tuple[str, ...]:
        if self.wald:
            return ("wald",)
        return ("reml", *["ranks"] * bool(self.ranked.any()), *["outliers"] * bool(self.pulled_in.any()))


def _scores(values: Floats) -> Floats:
    """With the SD of the values, so that a common effect keeps its meaning."""
    scores = normal_scores(values)
    return np.asarray(scores * values.std() / scores.std())


def _by_individual(solution: Solution, white: Floats) -> Floats:
    vectors = solution.traits.spectrum.vectors
    return white if vectors is None else vectors @ white


def _trait_residuals(solution: Solution) -> list[Floats]:
    """Each trait's observed residuals, under the symmetric root of its own V."""
    variances = solution.traits.loadings.T @ solution.parts.diagonal(axis1=1, axis2=2)
    white = _by_individual(solution, solution.residuals / np.sqrt(variances))
    return [values[rows] for values, rows in zip(white.T, solution.traits.observed.T, strict=True)]


def _canonical(solution: Solution) -> tuple[Floats, Floats, Floats]:
    """Independent residuals (n, t) by individual, their SDs in the eigenbasis, and the traits' new basis."""
    basis, variances = canonical(solution.traits, solution.parts)
    roots = np.sqrt(variances)
    return _by_individual(solution, solution.residuals @ basis / roots), roots, basis


def _excess(solution: Solution) -> tuple[Floats, Mask]:
    """What to take from the values (n, t) so that no individual lies further out than normal ones would.

    Ranks cannot mend a value that is ordinary by itself, but far from what the other traits predict.
    """
    traits, (white, roots, basis) = solution.traits, _canonical(solution)
    squares, counts = (white**2).sum(axis=1), traits.observed.sum(axis=1)
    tails = special.chdtrc(counts, squares)
    if tails.min() > _OUTLYING / len(tails):
        return np.zeros(white.shape), np.zeros(len(white), bool)
    limits = special.chdtri(counts, (np.argsort(np.argsort(tails)) + 1) / (len(tails) + 1))
    outlying = (squares > limits) & (tails < 0.01)
    excess = white * np.where(outlying, 1 - np.sqrt(limits / np.maximum(squares, limits)), 0)[:, None]
    vectors = traits.spectrum.vectors
    rotated = (excess if vectors is None else vectors.T @ excess) * roots @ np.linalg.inv(basis)
    return traits.spectrum.unrotate(rotated) * traits.units, outlying

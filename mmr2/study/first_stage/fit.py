"""A trial's two fits by REML: with lines random for BLUPs, and with lines fixed for adjusted means."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from scipy import sparse

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.lmm.search import Optimum
from mmr2.lmm.sparse.equations import Equations
from mmr2.lmm.sparse.likelihood import Solution, SparseLikelihood
from mmr2.notes import Note, warning
from mmr2.study.first_stage.fixed import FixedPart, fixed_part
from mmr2.study.first_stage.plots import RESIDUAL, Factor, Plots
from mmr2.study.first_stage.terms import confounded, random_terms
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED, transformed
from mmr2.wording import listed


@dataclass(frozen=True, eq=False)
class FirstStage:
    plots: Plots
    y: Floats
    """The plots' values after ``transform``."""
    transform: str
    fixed: FixedPart
    random: tuple[Factor, ...]
    """The line comes first."""
    reml: Optimum
    """With lines random: the variances of ``random``, and the residual's."""
    means: pd.DataFrame
    """``blue``, ``se`` and ``weight``, indexed by ID in the order of the line's levels."""
    difference_variance: float
    """Of two adjusted means, averaged over all pairs."""
    notes: tuple[Note, ...]

    def likelihood(self, *, restricted: bool = True) -> SparseLikelihood:
        """With lines random. It is made again at need, since its matrices are large."""
        return likelihood_of(self.plots, self.y, self.random, self.fixed.x, restricted=restricted)


def likelihood_of(
    plots: Plots,
    y: Floats,
    terms: Sequence[Factor],
    x: sparse.sparray,
    *,
    restricted: bool = True,
    fixed: int = 0,
) -> SparseLikelihood:
    """Of ``y`` less its mean."""
    groupings = [factor.levels for factor in plots.fixed_factors]
    equations = Equations([term.levels for term in terms], x, plots.weights, groupings)
    return SparseLikelihood(equations, y - y.mean(), restricted, fixed)


def fit_first_stage(plots: Plots) -> FirstStage:
    fixed, kind = fixed_part(plots), plots.options.transform
    if len(plots) <= len(plots.line) + fixed.beside_lines.sum():
        raise InputError(
            f"The lines and the fixed terms {listed(fixed.names)} use up all {len(plots):,} plots, and leave "
            "no residual. Give blocks with --random in place of --factor."
        )
    terms, notes = random_terms(plots)
    design = fixed.x.toarray() if kind == "boxcox" else np.empty(0)
    y, transform = transformed(plots.values, kind, design, plots.weights)
    notes += _scale_notes(plots.values, kind, transform)

    random, likelihood, spanned = _estimable(plots, y, [plots.line, *terms], fixed.x)
    if plots.line in spanned:
        names = listed(plots.line_covariates)
        raise InputError(
            f"The lines are confounded with {names}, which tell every line apart. Leave those out."
        )
    notes += [confounded(term, f"the fixed terms {listed(fixed.names)}") for term in spanned]
    reml = likelihood.maximum()
    notes += [*_vague(random, reml), *_no_residual(likelihood, reml)]

    others, likelihood, spanned = _estimable(plots, y, random, fixed.x[:, fixed.beside_lines], fixed=1)
    notes += [_between_lines(term, plots) for term in spanned]
    best = likelihood.maximum(reml.values[[*(term in others for term in random), True]][1:])
    notes += _no_residual(likelihood, best)
    average = np.zeros(likelihood.equations.design.shape[1])
    average[likelihood.equations.places[-1]] = fixed.average[fixed.beside_lines]
    solution, places = likelihood.at(best.values), likelihood.equations.places[0]
    variances, own = line_errors(solution, places)
    shared = solution.covariances(average)
    # A line's true value varies about its relatives' too. By 1/se² alone, a check would count as many lines.
    weight = 1 / (reml.values[0] + own)
    means = {
        "blue": y.mean() + solution.effects[places] + average @ solution.effects,
        "se": np.sqrt(variances + 2 * shared[places] + average @ shared),
        "weight": weight / weight.mean(),
    }
    said = (*plots.notes, *fixed.notes, *notes)
    table = pd.DataFrame(means, plots.line.labels)
    return FirstStage(plots, y, transform, fixed, tuple(random), reml, table, 2 * float(own.mean()), said)


def line_errors(solution: Solution, places: Ints) -> tuple[Floats, Floats]:
    """The error variance of each line's effect, and its part that does not cancel in a comparison.

    The second is that of the deviation from the mean of the m lines, times m / (m − 1). It averages half the
    variance of a difference.
    """
    size, count = len(solution.effects), len(places)
    variances = solution.variances(sparse.eye_array(size, format="csr")[places])
    with_mean = solution.covariances(np.bincount(places, minlength=size) / count)[places]
    return variances, (variances - 2 * with_mean + with_mean.mean()) * count / (count - 1)


def _estimable(
    plots: Plots, y: Floats, terms: list[Factor], x: sparse.sparray, fixed: int = 0
) -> tuple[list[Factor], SparseLikelihood, list[Factor]]:
    """The terms that the fixed effects do not span, their likelihood, and the other terms."""
    likelihood = likelihood_of(plots, y, terms, x, fixed=fixed)
    if not (spanned := list(compress(terms[fixed:], likelihood.spanned()))):
        return terms, likelihood, []
    kept = [term for term in terms if term not in spanned]
    return kept, likelihood_of(plots, y, kept, x, fixed=fixed), spanned


def _scale_notes(values: pd.Series, kind: str, transform: str) -> list[Note]:
    notes = []
    if transform != UNTRANSFORMED:
        notes.append(Note(f"Plots transformed by {transform}: every result is for {DESCRIPTIONS[kind]}."))
    if values.nunique() == 2:
        text = (
            f"Two values only ({values.min():g} and {values.max():g}). The plots are fitted by a linear "
            "model, so a line's mean is a proportion, and is analysed as a continuous trait."
        )
        notes.append(warning(text, "Take its errors and H² as approximate."))
    return notes


def _vague(random: Sequence[Factor], reml: Optimum) -> list[Note]:
    names = [*(term.name for term in random), RESIDUAL]
    if not (vague := list(compress(names, reml.free & np.isnan(reml.se)))):
        return []
    text = f"The terms {listed(vague)} are confounded: the design cannot tell their variances apart."
    return [warning(text, "Leave out one of them.")]


def _no_residual(likelihood: SparseLikelihood, best: Optimum) -> list[Note]:
    """It can be estimated at 0 when the other terms have a level for every plot, and otherwise is a fault."""
    if best.free[-1]:
        return []
    if likelihood.at(best.values).residual_freedom > 0.5:
        raise InputError(
            "The design's terms fit every plot exactly, so there is no residual. Check that the trait was "
            "measured on plots, and that no row of the file was entered twice."
        )
    text = "The residual variance is estimated at 0: too few plots are replicated to tell it from the design."
    return [warning(text, "Errors and H² are then unreliable. Leave out a --random term.")]


def _between_lines(term: Factor, plots: Plots) -> Note:
    if not plots.line.within(term):
        text = f"Too few lines link the levels of {term.name!r} to estimate it once lines are fixed"
        return warning(f"{text}, so the adjusted means' errors leave it out.", "Prefer the BLUPs.")
    return warning(
        f"Each line lies in one level of {term.name!r}, so it is confounded with the lines. The adjusted "
        "means include its effects, while BLUPs and H² are within its levels.",
        "That suits families. If the levels are places, the design is disconnected: compare within one.",
    )

"""Several markers in one model. They join the Krylov space, so each fit has its own λ, as when exact."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mmr2.arrays import SMALLEST_P, Floats, Mask
from mmr2.lmm.design import independent_columns
from mmr2.lmm.iterative.linear import LinearScoreTest
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.space import KrylovRotated, KrylovSpectrum, rotated
from mmr2.lmm.iterative.steps import IterativeCalibrated, ScoreTest, system_of, tested
from mmr2.lmm.iterative.system import System
from mmr2.lmm.kernel import COLLINEAR
from mmr2.lmm.marker_sets import Effects, MarkerSetFit, effects_alone, effects_together
from mmr2.lmm.model import SPARE_INDIVIDUALS


def fit_each(model: IterativeModel, centred: Floats) -> Effects:
    """Each of the markers (k, individuals) alone. The Krylov space is for them and this model only."""
    return _each(replace(model, expected=model.expected[:, :0]), centred)


def _each(model: IterativeModel, centred: Floats) -> Effects:
    each = _beside(model, centred)
    return effects_alone(each.at_nodes, _testable(each, centred))


def _testable(beside: KrylovRotated, markers: Floats) -> Mask:
    squares = markers**2 @ beside.spectrum.records.total_weights
    return np.asarray((beside.y[:, :-1] ** 2).sum(axis=0) > COLLINEAR * squares)


def fit_markers(model: IterativeModel, centred: Floats, filled: Floats) -> MarkerSetFit:
    """As ``fit_marker_set``. Markers (k, individuals) are ``centred`` alone, and ``filled`` together."""
    alone, together = _each(model, centred), _beside(model, filled)
    usable = _testable(together, filled)
    # Coordinates are in single precision, so the markers' own values decide which are redundant.
    columns = np.column_stack([model.full_rank_x, (filled.T * usable)[model.effects.records.owner]])
    joint = independent_columns(columns)[-len(filled) :]
    if (df := int(joint.sum())) == 0 or df > together.residual_df - SPARE_INDIVIDUALS:
        return MarkerSetFit(alone, Effects(*np.full((3, len(joint)), np.nan)), np.nan if df else 0.0, df)
    return MarkerSetFit(alone, *effects_together(together.at_nodes, joint), df)


@dataclass(frozen=True, eq=False)
class _Solved(System):
    """For columns that a Krylov space covers, which take no further product."""

    spectrum: KrylovSpectrum

    def solve(self, columns: Floats, tolerance: float, label: str, start: Floats | None = None) -> Floats:
        spectrum = self.spectrum
        turned = spectrum.rotate(columns / np.sqrt(spectrum.records.total_weights)[:, None])
        return spectrum.expand(turned / (1 + self.ratio * spectrum.values[:, None]))


def system_for(model: IterativeModel, steps: IterativeCalibrated, *markers: Floats) -> System:
    """That of the model's test, for these markers alone."""
    system = system_of(steps.test.scores, model.effects)
    if not isinstance(steps.test, LinearScoreTest):
        return system
    spectrum = _beside(tested(model, steps.ranks), np.vstack(markers)).spectrum
    return _Solved(system.operator, system.outline, system.ratio, spectrum)


def joint_p(test: ScoreTest, system: System, markers: Floats) -> float:
    """The test of independent ``markers`` together, at the variances of the model without them."""
    scores = test.scores
    columns, beta = scores.adjusted(markers)
    # Products of two markers are only as accurate as the solutions, and not as their squares.
    information = columns.T @ system.solve(columns, 1e-3, "Solving markers") + beta.T @ scores.prior @ beta
    score = (markers * scores.root) @ scores.residual
    statistic = score @ np.linalg.solve(information, score)
    if isinstance(test, LinearScoreTest):
        return float(test.t_tail(statistic / test.rss, len(markers)))
    return max(float(special.chdtrc(len(markers), statistic)), SMALLEST_P)


def conditional_p(model: IterativeModel, markers: Floats) -> Floats:
    """The linear test of each of the independent ``markers``, at the REML λ of the model with the others."""
    steps = IterativeCalibrated.under(model.with_columns(markers.T), "gaussian")
    test, every = steps.test, _beside(tested(model, steps.ranks), markers)
    assert isinstance(test, LinearScoreTest)
    nodes, df = every.at_nodes, every.residual_df - len(markers) + 1
    curves, shares = [], []
    for weights, projector, level in zip(
        nodes.weights, nodes.projectors, nodes.restricted_loglik(0), strict=True
    ):
        explained = projector @ every.y
        products = (every.y.T * weights) @ every.y - explained.T @ explained
        inverse = np.linalg.inv(products[:-1, :-1])
        beta, spread = inverse @ products[:-1, -1], inverse.diagonal()
        rss = products[-1, -1] - beta @ products[:-1, -1] + beta**2 / spread
        curves.append(level[0] - (df * np.log(rss) + np.log(spread) - np.linalg.slogdet(inverse)[1]) / 2)
        shares.append(beta / np.sqrt(spread * rss))
    at_maximum = every.grid.weights_at(every.grid.argmax(np.array(curves) - curves[0]))
    p = test.t_tail((at_maximum * shares).sum(axis=0) ** 2, held=-1)
    if not test.saddlepoint:
        return p
    white = LinearScoreTest.of(tested(model, steps.ranks)).whiten(markers).astype(float)
    return test.corrected(p, np.linalg.solve(white @ white.T, white))


def expecting(model: IterativeModel, *markers: Floats) -> IterativeModel:
    """The model, such that a new Krylov space covers these (k, individuals) too."""
    owner = model.effects.records.owner
    return replace(model, expected=np.column_stack([model.expected, *(each.T[owner] for each in markers)]))


def _beside(model: IterativeModel, markers: Floats) -> KrylovRotated:
    columns, x = markers.T[model.effects.records.owner], model.full_rank_x
    spectrum = model.effects.space(x, model.y, model.expected, columns)
    return rotated(spectrum, x, np.column_stack([columns, model.y]))

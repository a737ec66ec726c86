"""ML fits of a model with several markers: each alone, all together, and all but each.

At one λ all of these follow from S, the weighted cross-products of the markers and y once X is projected
out. With the markers' block A and their products with y in b:

    alone     RSS − bⱼ²/Aⱼⱼ
    together  RSS − b'β̂,  with β̂ = A⁻¹b
    but for j that sum plus β̂ⱼ²/(A⁻¹)ⱼⱼ

They are computed at the nodes of the model's grid, so that each fit has its own λ for one rotation in all.
"""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.lmm.design import independent_columns
from mmr2.lmm.kernel import COLLINEAR
from mmr2.lmm.likelihood import RotatedModel, WeightedModel
from mmr2.lmm.model import SPARE_INDIVIDUALS, MixedModel

# Keeps the logarithm finite when markers reproduce the trait exactly.
_SMALLEST_RSS_SHARE = 1e-14


@dataclass(frozen=True)
class Effects:
    """(markers,) arrays, NaN for a marker that the rest of the model spans."""

    beta: Floats
    se: Floats
    lrt: Floats


@dataclass(frozen=True)
class MarkerSetFit:
    """``alone`` is against the model with no marker, ``conditional`` against that with all the others.

    ``df`` counts the markers that earlier ones and X do not span, and ``lrt`` tests them together. When they
    are too many for the individuals, ``lrt`` and ``conditional`` are NaN.
    """

    alone: Effects
    conditional: Effects
    lrt: float
    df: int


def fit_marker_set(model: MixedModel, markers: Floats) -> MarkerSetFit:
    """Add ``markers`` (individuals, k), which are centred. K keeps its share against a line effect."""
    columns = markers[model.effects.records.owner]
    rotated = RotatedModel.of(model.spectrum, model.full_rank_x, np.column_stack([columns, model.y]))
    nodes = rotated.at_nodes
    testable = (rotated.y[:, :-1] ** 2).sum(axis=0) > COLLINEAR * (model.effects.records.weights @ columns**2)
    alone = effects_alone(nodes, testable)
    joint = testable & independent_columns(rotated.y[:, :-1] * testable)
    df = int(joint.sum())
    if df == 0 or df > min(rotated.residual_df, len(markers) - 1) - SPARE_INDIVIDUALS:
        nothing = Effects(*np.full((3, len(joint)), np.nan))
        return MarkerSetFit(alone, nothing, np.nan if df else 0.0, df)
    return MarkerSetFit(alone, *effects_together(nodes, joint), df)


def effects_alone(nodes: WeightedModel, testable: Mask) -> Effects:
    products = nodes.weighted_residuals(-1) @ nodes.model.y[:, :-1][:, testable]
    squares = nodes.rss[:, :-1][:, testable]
    rss = nodes.rss[:, -1:] - products**2 / squares
    lrt, at_maximum = _maximise(nodes, rss)
    beta, variance = (at_maximum * [products / squares, rss / squares]).sum(axis=1)
    return _effects(testable, beta, variance / (nodes.model.residual_df - 1), lrt)


def effects_together(nodes: WeightedModel, joint: Mask) -> tuple[Effects, float]:
    values = nodes.model.y[:, np.append(joint, True)]
    solved = []
    for weights, projector in zip(nodes.weights, nodes.projectors, strict=True):
        explained = projector @ values
        products = (values.T * weights) @ values - explained.T @ explained
        inverse = np.linalg.inv(products[:-1, :-1])
        solved.append((inverse @ products[:-1, -1], inverse.diagonal().copy(), products[:-1, -1].copy()))
    betas, spreads, with_y = np.array(solved).swapaxes(0, 1)
    rss = nodes.rss[:, -1:] - (betas * with_y).sum(axis=1, keepdims=True)
    lrt, at_maximum = _maximise(nodes, rss)
    without, _ = _maximise(nodes, rss + betas**2 / spreads)
    beta, variance = (at_maximum * [betas, rss * spreads]).sum(axis=1)
    df = nodes.model.residual_df - joint.sum()
    return _effects(joint, beta, variance / df, lrt - without), float(lrt[0])


def _maximise(nodes: WeightedModel, rss: Floats) -> tuple[Floats, Floats]:
    """The LRT of each column of ``rss`` (nodes, m), and the weights that interpolate at its maximum."""
    grid = nodes.model.grid
    baseline = -(nodes.model.n * np.log(nodes.rss[:, -1:] / nodes.rss[0, -1]) + nodes.log_det[:, None]) / 2
    left = np.maximum(rss / nodes.rss[:, -1:], _SMALLEST_RSS_SHARE)
    curves = np.column_stack([baseline - nodes.model.n / 2 * np.log(left), baseline])
    weights = grid.weights_at(grid.argmax(curves - curves[0]))
    heights = (weights * curves).sum(axis=0)
    return 2 * (heights[:-1] - heights[-1]), weights[:, :-1]


def _effects(used: Mask, beta: Floats, variance: Floats, lrt: Floats) -> Effects:
    table = np.full((3, len(used)), np.nan)
    table[:, used] = beta, np.sqrt(np.maximum(variance, 0)), np.maximum(lrt, 0)
    return Effects(*table)

"""Exact tests of markers as classes (Sun 2008), on more than one degree of freedom."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.lmm.kernel import COLLINEAR, MarkerKernel, NodeProducts, gain_statistic, interpolate


@dataclass(frozen=True)
class ClassEstimates:
    """As MarkerEstimates, with each marker's degrees of freedom, shape (markers,)."""

    lrt: Floats
    statistic: Floats
    position: Floats
    df: Ints


def class_indicators(dosages: Floats, ploidy: int) -> Floats:
    """Centred indicators (ploidy, markers, individuals) of dosages 1 … ploidy; zero where missing."""
    missing = np.isnan(dosages)
    indicators: Floats = (dosages == np.arange(1, ploidy + 1)[:, None, None]).astype(float)
    indicators -= indicators.sum(axis=2, keepdims=True) / (~missing).sum(axis=1, keepdims=True)
    indicators[:, missing] = 0
    return indicators


def evaluate_classes(kernel: MarkerKernel, indicators: Floats) -> ClassEstimates:
    nodes, model = kernel.double, kernel.model
    rotated = [model.spectrum.rotate_markers(column) for column in indicators]
    explained, log_root_det, df = _sweep(nodes, rotated)
    z2 = gain_statistic(explained, model.n)
    position = nodes.grid.argmax(z2 / 2, nodes.ml_offset)
    gain = interpolate(nodes.grid.weights_at(position), z2)
    statistic = lrt = np.maximum(gain + 2 * kernel.baseline.below_maximum(position), 0)
    if kernel.method != "ml":
        for count in np.unique(df):
            same = df == count
            position[:, same] = kernel.restricted_position(
                nodes, z2[:, :, same], log_root_det[:, same], model.residual_df - int(count)
            )
        statistic = np.maximum(interpolate(nodes.grid.weights_at(position), z2), 0)
    return ClassEstimates(lrt, statistic, position, df)


def _sweep(nodes: NodeProducts, rotated: list[Floats]) -> tuple[Floats, Floats, Ints]:
    """Add the columns one at a time: the share of RSS explained, ½ log|G'PG|, and the rank added."""
    on_x, t = (np.array(part) for part in zip(*map(nodes.project, rotated), strict=True))
    gram = np.array([[nodes.weights @ (left * right).T for right in rotated] for left in rotated])
    sizes = [gram[index, index, 0].copy() for index in range(len(rotated))]
    gram -= np.einsum("apjm,bpjm->abjm", on_x, on_x)
    explained, log_det = np.zeros_like(t[0]), np.zeros_like(gram[0, 0])
    df = np.zeros(gram.shape[-1], int)
    for index, size in enumerate(sizes):
        pivot = gram[index, index]
        adds = (pivot[0] > COLLINEAR * size) & (pivot > 0).all(axis=0)
        pivot = np.where(adds, pivot, 1.0)
        explained += adds * t[index] ** 2 / pivot
        log_det += np.log(pivot)
        df += adds
        multipliers = adds * gram[:, index] / pivot
        t = t - multipliers[:, None] * t[index]
        gram = gram - multipliers[:, None] * gram[index]
    return explained, log_det / 2, df

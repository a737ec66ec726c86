"""Hits that rest on one or two individuals."""

import numpy as np
from scipy import special

from mmr2.arrays import Floats, Ints, Mask
from mmr2.lmm.calibrated.linear import LinearTest

# Without its two most telling individuals, a hit that has this p-value or more had no other support.
_UNSUPPORTED = 0.01
# Shares of weak evidence are noise. A lenient threshold, or LOCO's other model, can make such a marker a hit.
_STRONG_Z = 3.3
_FEWEST_LEFT = 5


def decisive_individuals(test: LinearTest, centred: Floats) -> tuple[Mask, Ints]:
    """Which of the markers (m, individuals) rest on one or two individuals, and who those are."""
    w, z = test.by_individual(test.whiten(centred)).astype(float), test.individual_residuals
    df = len(z) - test.rank - 3
    if df < _FEWEST_LEFT:
        return np.zeros(len(w), bool), np.empty(0, int)
    w *= np.sign(w @ z)[:, None]
    parts = w * z
    top = np.argpartition(parts, -2, axis=1)[:, -2:]
    kept = np.ones(w.shape, bool)
    np.put_along_axis(kept, top, False, axis=1)
    rest_w, rest_z = (
        (each - each.mean(axis=1, where=kept, keepdims=True)) * kept
        for each in (w, np.broadcast_to(z, w.shape))
    )
    r = (rest_w * rest_z).sum(axis=1) / np.maximum(
        np.linalg.norm(rest_w, axis=1) * np.linalg.norm(rest_z, axis=1), 1e-300
    )
    shares = np.take_along_axis(parts, top, axis=1) / parts.sum(axis=1, keepdims=True)
    strong = parts.sum(axis=1) > _STRONG_Z * np.linalg.norm(w, axis=1)
    unsupported = special.betainc(df / 2, 0.5, 1 - np.clip(r, 0, 1) ** 2) > _UNSUPPORTED
    fragile = strong & unsupported & (shares.sum(axis=1) > 0.4)
    return fragile, np.unique(top[fragile][shares[fragile] > 0.15])

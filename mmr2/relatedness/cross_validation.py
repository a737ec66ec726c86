"""How many ancestry groups best predict calls that were hidden from the fit (Alexander and Lange 2011)."""

import math

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from mmr2.arrays import Floats, Mask
from mmr2.progress import track
from mmr2.relatedness.admixture import AdmixtureModel

_FOLDS = 10
_ENOUGH_CALLS = 200_000
"""Folds are fitted only until this many calls have been predicted."""
_PATIENCE = 2
"""The search ends this many steps past the lowest error."""


def cross_validate(shares: Floats, most: int, seed: int) -> pd.DataFrame:
    """groups, error and chosen, from one group up. The chosen number is at least two.

    ``shares`` is markers × individuals, dosage / ploidy. The error is the binomial deviance per gene copy.
    Whole calls are hidden, so one copy of an inbred's allele never gives the other away.
    """
    called = np.isfinite(shares)
    folds = np.random.default_rng(seed).integers(_FOLDS, size=shares.shape, dtype=np.uint8)
    fitted = min(_FOLDS, math.ceil(_ENOUGH_CALLS * _FOLDS / called.sum()))
    errors: list[float] = []
    for groups in track(range(1, most + 1), "Choosing groups", most):
        if errors and len(errors) - 1 - np.argmin(errors) >= _PATIENCE:
            continue
        rng = np.random.default_rng([seed, groups])
        deviances = [_deviances(shares, called & (folds == fold), groups, rng) for fold in range(fitted)]
        errors.append(float(np.concatenate(deviances).mean()))
    counts = np.arange(1, len(errors) + 1)
    return pd.DataFrame({"groups": counts, "error": errors, "chosen": counts == 2 + np.argmin(errors[1:])})


def _deviances(shares: Floats, hidden: Mask, groups: int, rng: np.random.Generator) -> Floats:
    # A whole gene copy of prior, or an allele that a group happens to lack would dominate the error.
    model = AdmixtureModel(np.where(hidden, np.nan, shares), prior=1)
    fit = model.fit(groups, rng, starts=1, tolerance=2e-3)
    markers, individuals = np.nonzero(hidden)
    expected = np.einsum("ck,ck->c", fit.frequencies[markers], fit.q[individuals])
    observed = shares[hidden].astype(float)
    return np.asarray(2 * (rel_entr(observed, expected) + rel_entr(1 - observed, 1 - expected)))

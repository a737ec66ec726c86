"""Values of a trait that may not be measurements: codes for a missing value, and far outliers."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from scipy import special

from mmr2.arrays import Floats, Mask
from mmr2.notes import Note, warning
from mmr2.study.trait_data import TraitData
from mmr2.study.transform import UNTRANSFORMED
from mmr2.wording import counted, listed

_CODE = re.compile(r"0|-1|-?9+(\.9+)?|-?(7{3,}|8{2,})|-10{2,}")
_FEWEST_VALUES = 10
# In standard deviations of the other values: from their median, and from the nearest of them.
_CODE_DISTANCE, _CODE_GAP = 4.0, 1.5
# In standard deviations of the core: as the values are, and once the core's skew is taken out.
_FAR, _FAR_FOR_THE_SKEW = 5.0, 4.5
_TRIMMED = 0.05
_SKEWS = np.linspace(-3, 3, 120)


def value_warnings(data: TraitData, real_values: Collection[str]) -> Iterator[Note]:
    """``real_values`` are codes that the user has declared to be data."""
    yield from (codes := list(code_warnings(data.measured, real_values, data.name)))
    if not (codes or data.binary) and (far := _far_outliers(data)).any():
        yield _outlier_warning(data, far)


def code_warnings(values: pd.Series, real_values: Collection[str], trait: str = "") -> Iterator[Note]:
    real = {code.rpartition("=")[2] for code in real_values}
    for code in (code for code in _missing_codes(values.to_numpy()) if f"{code:.15g}" not in real):
        holders = values.index[values == code]
        yield warning(
            f"The value {code:.15g} occurs {len(holders):,} times, far from the others, and looks like a "
            f"code for a missing value: {listed(holders.unique())}. It was analysed as data.",
            f"If it is a code, add --na-values pheno={code:.15g}.",
            subject=trait,
        )


def _missing_codes(values: Floats) -> list[float]:
    distinct, counts = np.unique(values, return_counts=True)
    repeated = [value for value in distinct[counts > 1].tolist() if _CODE.fullmatch(f"{value:.15g}")]
    others = values[~np.isin(values, repeated)]
    if not repeated or len(others) < _FEWEST_VALUES:
        return []
    # Scores may hold 0 or 9 in earnest, and those are then among the others.
    if len(np.unique(others)) <= 2 and 0 in repeated and np.abs(others).min() == 1:
        repeated.remove(0)
        others = values[~np.isin(values, repeated)]
    return [code for code in repeated if np.ptp(others) > 0 and _stands_apart(code, others)]


def _stands_apart(code: float, others: Floats) -> bool:
    distinct = np.unique(others)
    if code < 0 <= distinct[0] and len(distinct) >= _FEWEST_VALUES and code <= -np.diff(distinct).min():
        return True
    low, high = np.quantile(others, [0.02, 0.98], method="nearest")
    spread, gap = np.clip(others, low, high).std(), np.abs(distinct - code).min()
    return bool(
        not low <= code <= high
        and abs(code - np.median(others)) >= _CODE_DISTANCE * spread
        and gap >= max(_CODE_GAP * spread, 2.5 * np.diff(distinct).min())
    )


def _far_outliers(data: TraitData) -> Mask:
    """After the covariates. A record of low weight is allowed its larger error."""
    weights = data.records.weights
    residuals = data.residuals * np.sqrt(np.minimum(weights / np.median(weights), 1))
    return _beyond_the_tails(residuals, step=np.diff(np.unique(data.y)).min())


def _beyond_the_tails(values: Floats, step: float) -> Mask:
    """Compare with a + b(exp(gz) − 1)/g, z normal, fitted to the core: Tukey's family of skewed shapes.

    Scores and counts, which move by ``step``, are taken to spread by at least that.
    """
    n = len(values)
    cut = max(1, min(3, n // 10), round(_TRIMMED * n))
    ranks = np.unique(np.linspace(cut, n - 1 - cut, 200).round().astype(int))
    core, scores = np.sort(values)[ranks], special.ndtri((ranks + 5 / 8) / (n + 1 / 4))
    if n < _FEWEST_VALUES or np.ptp(core) <= 1e-14 * np.ptp(values):
        return np.zeros(n, bool)
    shapes = np.expm1(_SKEWS[:, None] * scores) / _SKEWS[:, None]
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    slopes = centred @ core / (centred**2).sum(axis=1)
    best = int((slopes * (centred @ core)).argmax())
    skew, middle, spread = _SKEWS[best], np.median(values), max(step, np.ptp(core) / np.ptp(scores))
    # The more values, the further the largest of them lies.
    reach = max(_FAR_FOR_THE_SKEW, -special.ndtri(5e-4 / n))
    long_tail = slopes[best] * np.expm1(abs(skew) * reach) / abs(skew)
    fence = np.maximum(max(_FAR, reach) * spread, long_tail * ((values - middle) * skew > 0))
    return np.asarray(np.abs(values - middle) > fence)


def _outlier_warning(data: TraitData, far: Mask) -> Note:
    order = np.flatnonzero(far)[np.argsort(-np.abs(data.residuals[far]), kind="stable")]
    ids, shown = data.null_design.index[order], data.y[order]
    named = ", ".join(f"{name!r} ({value:.6g})" for name, value in zip(ids[:10], shown, strict=False))
    scale = "" if data.transform == UNTRANSFORMED else f" on the {data.transform} scale"
    remedy = (
        "Check for a typing error or another unit. If the values are real, compare with --transform rank."
    )
    if not scale and np.ptp(shown) == 0 and (len(shown) > 1 or _CODE.fullmatch(f"{shown[0]:.15g}")):
        remedy += f" If {shown[0]:.15g} stands for a missing value, add --na-values pheno={shown[0]:.15g}."
    return warning(
        f"{counted(len(ids), 'far outlier')}{scale}, which can decide a fit or a hit alone: {named}"
        f"{f' and {len(ids) - 10:,} more' * (len(ids) > 10)}. The median is {np.median(data.y):.6g}.",
        remedy,
        subject=data.name,
    )

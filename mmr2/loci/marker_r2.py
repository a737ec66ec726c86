"""The R²LR of a set of markers under each model: one by one, together, and each given the others."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.lmm.marker_sets import MarkerSetFit, fit_marker_set
from mmr2.lmm.model import MixedModel
from mmr2.models.statistics import r2_lr
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration
from mmr2.scanning.significance import f_tail

MARKER_R2_COLUMNS = [
    *("marker", "chrom", "pos", "effect_allele", "other_allele", "model", "beta", "se", "p_value"),
    *("r2_lr_gain", "r2_lr_partial", "conditional_beta", "conditional_se", "conditional_p_value"),
    *("conditional_r2_lr_gain", "conditional_r2_lr_partial", "flag"),
]
JOINT_COLUMNS = [
    *("model", "markers", "df", "lrt", "p_value"),
    *("r2_lr_baseline", "r2_lr", "r2_lr_gain", "r2_lr_partial", "flag"),
]
TOO_MANY = "too_many_markers"


class SetR2(NamedTuple):
    """A set of markers under one model."""

    columns: dict[str, np.ndarray]
    """Of marker_r2.tsv."""
    row: dict[str, object]
    """Of joint_r2.tsv."""

    @classmethod
    def of(cls, model: MixedModel, found: MarkerSetFit) -> "SetR2":
        """With the p-values of F tests."""
        row = dict(zip(JOINT_COLUMNS[2:], _joint_row(model, found), strict=True))
        return cls(_marker_columns(model, found), row)


def set_r2(model: MixedModel, centred: Floats, filled: Floats, testing: ScanOptions) -> SetR2:
    """Both arrays are (markers, individuals).

    Alone, a marker is ``centred`` as in the scan; among the others it is ``filled``, with its missing calls
    predicted by them.
    """
    found = fit_marker_set(model, filled.T)
    if not np.array_equal(centred, filled):
        found = replace(found, alone=fit_marker_set(model, centred.T).alone)
    columns, row = SetR2.of(model, found)
    if calibrated := calibration(model, testing):
        p = columns["p_value"] = np.where(
            np.isnan(found.alone.lrt), np.nan, calibrated.test.test(centred)["p"]
        )
        usable = ~np.isnan(found.conditional.lrt)
        columns["conditional_p_value"] = (
            np.where(usable, p, np.nan)
            if len(filled) == 1
            else _conditional_p(model, filled, usable, testing)
        )
        if found.df and not math.isnan(found.lrt):
            row["p_value"] = np.nanmin(p) if found.df == 1 else calibrated.test.joint(filled[:, None])[0]
    return SetR2(columns, row)


def set_tables(described: pd.DataFrame, fits: Mapping[str, SetR2]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of marker_r2.tsv and joint_r2.tsv, from the fit under each model."""
    each = [fit.columns for fit in fits.values()]
    by_marker = {column: np.column_stack([one[column] for one in each]).ravel() for column in each[0]}
    markers = described.iloc[np.arange(len(described)).repeat(len(fits))]
    markers = markers.assign(model=list(fits) * len(described), **by_marker)
    joint = [{"model": name, "markers": len(described)} | fit.row for name, fit in fits.items()]
    return markers[MARKER_R2_COLUMNS], pd.DataFrame(joint, columns=JOINT_COLUMNS)


def _conditional_p(model: MixedModel, markers: Floats, usable: Mask, testing: ScanOptions) -> Floats:
    p_values, markers = np.full(len(markers), np.nan), markers[usable]
    if len(markers) and (steps := calibration(model, testing, markers.T)):
        tests = (
            steps.again(model, np.delete(markers, index, axis=0).T).test for index in range(len(markers))
        )
        p_values[usable] = [
            test.test(marker[None, :])["p"][0] for test, marker in zip(tests, markers, strict=True)
        ]
    return p_values


def _marker_columns(model: MixedModel, found: MarkerSetFit) -> dict[str, np.ndarray]:
    n, df, left = model.fit.n, model.fit.n - model.fit.rank, 1 - r2_lr(model.fit)
    alone, given = found.alone, found.conditional
    partial, conditional = -np.expm1(-alone.lrt / n), -np.expm1(-given.lrt / n)
    left_by_others = left * np.exp(-(found.lrt - given.lrt) / n)
    reasons = [np.isnan(alone.lrt), np.full(len(partial), math.isnan(found.lrt)), np.isnan(given.lrt)]
    return {
        "beta": alone.beta,
        "se": alone.se,
        "p_value": f_tail(alone.lrt, n, 1, df - 1),
        "r2_lr_gain": left * partial,
        "r2_lr_partial": partial,
        "conditional_beta": given.beta,
        "conditional_se": given.se,
        "conditional_p_value": f_tail(given.lrt, n, 1, df - found.df),
        "conditional_r2_lr_gain": left_by_others * conditional,
        "conditional_r2_lr_partial": conditional,
        "flag": np.select(reasons, ["collinear", TOO_MANY, "redundant"], ""),
    }


def _joint_row(model: MixedModel, found: MarkerSetFit) -> tuple[object, ...]:
    n, baseline = model.fit.n, r2_lr(model.fit)
    partial = -math.expm1(-found.lrt / n)
    gain = partial * (1 - baseline)
    p_value = (
        f_tail(np.array([found.lrt]), n, found.df, n - model.fit.rank - found.df)[0] if found.df else 1.0
    )
    flag = TOO_MANY if math.isnan(found.lrt) else ""
    return found.df, found.lrt, p_value, baseline, baseline + gain, gain, partial, flag

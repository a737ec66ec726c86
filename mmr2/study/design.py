"""Design matrices from covariate and structure tables."""

import numpy as np
import pandas as pd

from mmr2.lmm.design import independent_columns

INTERCEPT = "(intercept)"
# Programs floor a proportion at 1e-5 or 0.001, so a group with no member is seldom exactly zero.
_NO_MEMBER = 0.02


def sums_to_one(columns: pd.DataFrame) -> bool:
    """Whether rows are proportions or percentages, allowing for rounding to two decimals."""
    sums, tolerance = columns.to_numpy().sum(axis=1), max(0.02, 0.005 * columns.shape[1])
    return bool((columns >= 0).all(axis=None)) and any(
        bool((np.abs(sums / whole - 1) <= tolerance).all()) for whole in (1, 100)
    )


def empty_groups(q: pd.DataFrame) -> pd.Index:
    """The columns of Q that nobody belongs to."""
    values = q.to_numpy(float)
    whole = 100 if values.max(initial=0) > 1.5 else 1
    sums = values.sum(axis=1) / whole
    proportions = (values >= 0).all() and 0.5 <= sums.max() <= 1.1
    return q.columns[np.abs(values).max(axis=0) <= _NO_MEMBER * whole * proportions]


def structure_design(q: pd.DataFrame) -> pd.DataFrame:
    """Q without groups that nobody belongs to, and without the column that the others imply."""
    present = q.drop(columns=empty_groups(q))
    return present.iloc[:, :-1] if sums_to_one(q) else present


def proportion_sets(covariates: pd.DataFrame) -> list[list[str]]:
    """Each set of covariates that sums to 1 or 100 within rounding, whatever others lie among them.

    Beside the intercept, the last of a set would fit nothing but the rounding.
    """
    numbers = covariates.select_dtypes("number")
    candidates = numbers.loc[:, (numbers.min() >= 0) & (numbers.max() <= 102) & (numbers.nunique() > 1)]
    centred, sets, kept = candidates - candidates.mean(), [], list(candidates.columns[:1])
    for name in candidates.columns[1:]:
        slopes = np.linalg.lstsq(centred[kept].to_numpy(float), centred[name].to_numpy(float), rcond=None)[0]
        members = [*(other for other, slope in zip(kept, slopes, strict=True) if abs(slope + 1) < 0.5), name]
        columns = candidates[members]
        # Columns that hardly vary can sum to about 1 by accident.
        if sums_to_one(columns) and columns.sum(axis=1).std() < 0.25 * columns[name].std():
            sets.append(members)
        else:
            kept.append(name)
    return sets


def covariate_design(covariates: pd.DataFrame) -> pd.DataFrame:
    """Intercept, slopes, and an indicator for each level of a factor but its first."""
    parts = [pd.DataFrame({INTERCEPT: 1.0}, index=covariates.index)]
    for name, column in covariates.items():
        if pd.api.types.is_numeric_dtype(column):
            parts.append(column.to_frame())
        else:
            parts.append(pd.get_dummies(column, prefix=name, prefix_sep="=", drop_first=True, dtype=float))
    return pd.concat(parts, axis=1)


def describe_covariates(covariates: pd.DataFrame) -> str:
    slopes = covariates.select_dtypes("number").columns
    return ", ".join(f"{name!r} ({'numeric' if name in slopes else 'categorical'})" for name in covariates)


def drop_redundant(design: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The design at full rank, and the names of the columns that earlier ones span."""
    keep = independent_columns(design.to_numpy(float))
    return design.loc[:, keep], list(design.columns[~keep])

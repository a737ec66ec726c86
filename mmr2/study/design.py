"""Design matrices from covariate and structure tables."""

import numpy as np
import pandas as pd

from mmr2.lmm.design import independent_columns

INTERCEPT = "(intercept)"


def sums_to_one(columns: pd.DataFrame) -> bool:
    """Whether rows are proportions or percentages, allowing for rounding to two decimals."""
    sums, tolerance = columns.to_numpy().sum(axis=1), max(0.02, 0.005 * columns.shape[1])
    return bool((columns >= 0).all(axis=None)) and any(
        bool((np.abs(sums / whole - 1) <= tolerance).all()) for whole in (1, 100)
    )


def structure_design(q: pd.DataFrame) -> pd.DataFrame:
    """Q without groups that nobody belongs to, and without the column that the others imply."""
    present = q.loc[:, (q != 0).any()]
    return present.iloc[:, :-1] if sums_to_one(present) else present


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

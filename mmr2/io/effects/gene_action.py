"""Effects that are not per copy, as the weights of 0, 1 and 2 copies of the effect allele."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.io.effects import values
from mmr2.io.effects.fields import DOSAGE_WEIGHTS, place_of
from mmr2.io.text.columns import Columns
from mmr2.notes import warning
from mmr2.wording import listed

# What each of PLINK's TEST rows multiplies its effect by.
_CODINGS = {
    "ADD": (0, 1, 2),
    "DOM": (0, 1, 1),
    "REC": (0, 0, 1),
    "HOM": (0, 0, 1),
    "HET": (0, 1, 0),
    "DOMDEV": (0, 1, 0),
}
# The rows that make up one fit. The first that a marker has is taken, as a covariate may be called HET.
_FITS = (("ADD", "DOMDEV"), ("ADD",), ("HOM", "HET"), ("DOM",), ("REC",), ("HET",))
_JOINT_TEST = "GENO_2DF"


def with_gene_action(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """A row for each effect. If any is not per copy, DOSAGE_WEIGHTS are added, with NaN for the others."""
    weights = _catalog_weights(table["beta"].to_numpy(), columns)
    table = table.assign(**dict(zip(DOSAGE_WEIGHTS, weights.T, strict=True)))
    table["beta"] = table["beta"].fillna(pd.Series(weights[:, 2] - weights[:, 0]) / 2)
    if (place := place_of(columns, "test")) is not None:
        table = _fits(table, values.text(columns, place).fillna(""), columns)
    per_copy = table[DOSAGE_WEIGHTS[1]].isna().all()
    return table.drop(columns=list(DOSAGE_WEIGHTS)) if per_copy else table


def _catalog_weights(betas: Floats, columns: Columns) -> Floats:
    """(rows, 3), from the PGS Catalog's columns."""
    weights = np.column_stack([values.numbers(columns, place_of(columns, name)) for name in DOSAGE_WEIGHTS])
    given = np.isfinite(weights).sum(axis=1)
    dominant, recessive = (
        values.flags(columns, place_of(columns, name)) for name in ("is_dominant", "is_recessive")
    )
    for wrong, problem in (
        (given % 3 > 0, f"only some of {listed(DOSAGE_WEIGHTS)} are given. Give all three."),
        (dominant & recessive, "the effect is both dominant and recessive. Correct one of them."),
    ):
        if wrong.any():
            raise InputError(f"{columns.where(int(wrong.argmax()))}: {problem}")
    for rows, test in ((dominant & (given == 0), "DOM"), (recessive & (given == 0), "REC")):
        weights[rows] = np.outer(betas[rows], _CODINGS[test])
    return weights


def _fits(table: pd.DataFrame, tests: pd.Series, columns: Columns) -> pd.DataFrame:
    """One row for each marker's fit, without the rows of covariates and joint tests."""
    found = set(tests.unique())
    if not found & set(_CODINGS):
        # REGENIE adds the method, as in ADD-CONDTL.
        tests = tests.str.replace(r"-(?!INT).*", "", regex=True).str.upper()
        found = set(tests.unique())
    if not found & set(_CODINGS):
        problem = f"the effects of the tests {listed(sorted(found))} were taken as per copy of the allele."
        columns.note(warning(problem, "Check that they are."))
        return table
    if interactions := sorted(test for test in found if test.partition("x")[0] in _CODINGS.keys() - {test}):
        problem = f"{listed(interactions)} cannot be scored, so the effects hold where the covariates are 0."
        columns.note(warning(problem, "Use a fit without interactions."))
    if found & set(_CODINGS) == {"ADD"}:
        return table[tests == "ADD"].reset_index(drop=True)
    marker = table.groupby(["marker", "chrom", "pos", "effect_allele"], dropna=False, sort=False).ngroup()
    parts, free = [], pd.Series(True, table.index)
    for fit in _FITS:
        rows = free & np.logical_and.reduce([marker.isin(marker[tests == test]) for test in fit])
        parts.append(_fit(table[rows], tests[rows], marker[rows], fit))
        free &= ~rows
    return pd.concat(parts).sort_index().reset_index(drop=True)


def _fit(table: pd.DataFrame, tests: pd.Series, marker: pd.Series, fit: tuple[str, ...]) -> pd.DataFrame:
    main = table[tests == fit[0]]
    if fit == ("ADD",):
        return main

    def of_test(test: str, name: str) -> pd.Series:
        by_marker = table[name][tests == test].groupby(marker[tests == test]).first()
        return marker[main.index].map(by_marker).astype(float)

    weights = np.outer(main["beta"], _CODINGS[fit[0]])
    if len(fit) > 1:
        weights += np.outer(of_test(fit[1], "beta"), _CODINGS[fit[1]])
        main = main.assign(p_value=of_test(_JOINT_TEST, "p_value").fillna(main["p_value"]))
    beta = main["beta"].where(np.isfinite(weights[:, 1]))
    return main.assign(beta=beta, **dict(zip(DOSAGE_WEIGHTS, weights.T, strict=True)))

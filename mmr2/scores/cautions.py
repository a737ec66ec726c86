"""What a reader of an evaluation must be told."""

from collections.abc import Iterator

import pandas as pd

from mmr2.notes import Note, warning
from mmr2.scores import score_table
from mmr2.scores.differences import IDENTICAL
from mmr2.scores.options import ScoreOptions
from mmr2.wording import listed

# The limits within which Momin et al. (2023) found their formulas to hold.
_SMALL, _SMALL_BINARY, _HIGH_BINARY_R2 = 2000, 5000, 0.1
# What each flag means, and for a flag that warns, what to do.
_FLAGS = {
    score_table.CONSTANT: ("is constant, so it has no R².", ""),
    score_table.IN_COVARIATES: ("follows from the covariates, so it adds nothing and has no R².", ""),
    score_table.REDUNDANT: (
        "holds a score that is constant or follows from the others; it is not counted.",
        "",
    ),
    score_table.NEGATIVE: (
        "falls as the outcome rises. R² and AUC ignore the sign;",
        "if the fall is significant, check the effect alleles and the coding of the outcome.",
    ),
    score_table.SEPARATION: (
        "has perfect separation: it or a covariate tells some cases from controls "
        "without error. Probit and logit slopes are then infinite, so their R² are NA.",
        "",
    ),
    score_table.ABOVE_ONE: (
        "predicts better than any normal liability allows at this prevalence, so its "
        "liability R² means nothing.",
        "Check --prevalence and the covariates.",
    ),
}


def cautions(scores: pd.DataFrame, differences: pd.DataFrame, options: ScoreOptions) -> list[Note]:
    notes = [*_flag_notes(scores), *_identical(differences), *_precision(scores, options)]
    if "n_cases" in scores and options.prevalence is None:
        text = (
            "Give --prevalence for R² on the liability scale. Without it there is only "
            "r2_liability_uncorrected, which holds if cases are as common in the sample as in the population."
        )
        notes.append(Note(text, subject="scores"))
    return notes


def _flag_notes(scores: pd.DataFrame) -> Iterator[Note]:
    names = scores["score"] + (" in " + scores["group"] if "group" in scores else "")
    for flag, (meaning, remedy) in _FLAGS.items():
        if len(found := names[scores["flag"].str.contains(flag)]):
            text = f"{'The score' if len(found) == 1 else 'Each of'} {listed(found)} {meaning}"
            yield (warning if remedy else Note)(text, remedy, subject=", ".join(found))


def _identical(differences: pd.DataFrame) -> list[Note]:
    pairs = differences.loc[differences["comparison"] == IDENTICAL, ["first", "second"]].drop_duplicates()
    if pairs.empty:
        return []
    shown = "; ".join(f"{first!r} and {second!r}" for first, second in pairs.head(5).itertuples(index=False))
    rest = f" and {len(pairs) - 5:,} more pairs" if len(pairs) > 5 else ""
    text = f"Identical scores, apart from their units: {shown}{rest}. They differ by 0, with p = 1."
    return [Note(text, subject="scores")]


def _precision(scores: pd.DataFrame, options: ScoreOptions) -> list[Note]:
    binary, n = "n_cases" in scores, int(scores["n"].min())
    limit, doubts = _SMALL_BINARY if binary else _SMALL, []
    if n <= limit:
        doubts.append(f"the sample is small (N = {n:,}; over {limit:,} is advised)")
    if binary and scores.get("r2_full", scores["r2"]).max() > _HIGH_BINARY_R2:
        doubts.append(f"the outcome is binary with R² above {_HIGH_BINARY_R2}")
    if options.bootstrap:
        text = f"Standard errors and intervals are from {options.bootstrap:,} bootstrap replicates."
        return [Note(text, subject="intervals")]
    advice = "Add --bootstrap 1000 for ones that do not rest on large-sample normal theory."
    text = f"Intervals and tests are approximate, since {' and '.join(doubts)}."
    return [warning(text, advice, subject="intervals")] * bool(doubts)

"""The sentences of a prediction's report."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from mmr2.prediction.result import Prediction
from mmr2.report.pages.cells import in_words, number
from mmr2.report.trials.text import first_stage_sentences
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED

MEANINGS = {
    "Ability": "The correlation of the records with predictions made without them, after the covariates are "
    "taken out of both. Records hold noise, so the accuracy for true breeding values is higher.",
    "Structure alone": "The ability of Q or P without a kinship; beside K, the better of the two. It comes "
    "from differences between groups, and does not help to choose within one.",
    "Gain": "The ability less that of structure alone.",
    "Slope": "Of the records on the predictions. Below 1 the predictions are spread too widely.",
    "Bias": "The mean of predicted less observed, in the trait's unit.",
    "Pooled r": "The plain correlation of observed and predicted, with the covariates left in.",
    "R²LR": "How well the model fits all the records, by maximum likelihood.",
}
CAUTION = (
    "The 95% intervals are approximate, and for individuals related to the training set as the held-out ones "
    "were. Random folds leave close relatives on both sides; for new families, hold out whole ones with "
    "--folds COLUMN."
)
RANKING = (
    "gebv is the kinship's BLUP under K, as a deviation. Under Q+K and P+K it leaves out what structure "
    "explains, so compare those models by their predicted values. Reliability is the squared accuracy that "
    "the model expects of a gebv."
)


def with_limits(row: Any, name: str, spec: str = ".2f") -> str:
    """Such as "0.70 (0.62 to 0.76)"."""
    value, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
    if pd.isna(value):
        return ""
    return number(value, spec) + f" ({number(lower, spec)} to {number(upper, spec)})" * bool(pd.notna(lower))


def finding(row: pd.Series) -> str:
    """What cross-validation says of one trait, from its row for K."""
    if pd.isna(row["ability"]):
        return f"{row['trait']}: h² is {row['h2_reml']:.2f}. Its predictive ability was not measured."
    text = (
        f"{row['trait']}: K predicts held-out individuals with an ability of {with_limits(row, 'ability')}."
    )
    if not row["ability_lower"] > 0:
        return f"{text} That does not show that the ranking is better than chance."
    if not row["structure"]:
        return text
    share = row["structure_ability"] / row["ability"]
    part = f", or {share:.0%} of that" if 0 < share < 1 else ""
    gain = (
        "The kinship adds" if row["gain_lower"] > 0 else "The kinship is not shown to add to it: the gain is"
    )
    alone = f"Structure alone ({row['structure']}) reaches {number(row['structure_ability'], '.2f')}{part}."
    return f"{text} {alone} {gain} {with_limits(row, 'gain')}."


def methods(result: Prediction) -> str:
    study = result.study
    kinships, options = list(study.relationships.kinships), study.options
    models = in_words(result.ability["model"].unique())
    parts = [f"Values were predicted with mmr2 under {models}, by BLUP with variances estimated by REML."]
    if options.design_terms or study.phenotypes.trait_weights:
        parts[:0] = first_stage_sentences(
            [study.trait_data(name) for name in result.ability["trait"].unique()]
        )
    if len(kinships) > 1:
        parts.append(f"K stands for the kinships {in_words(kinships)}, each with its own variance.")
    if (counts := study.relationships.marker_counts) and study.relationships.from_markers:
        method = "VanRaden 2008" if options.kinship_method == "vanraden" else options.kinship_method
        parts.append(f"Kinship was computed from {counts['passed']:,} markers ({method}) among everyone.")
    if study.relationships.is_implicit:
        parts.append(
            "The equations were solved iteratively, with the determinant estimated from random probes and "
            f"the reliabilities from simulated traits (seed {options.seed})."
        )
    if options.transform != UNTRANSFORMED:
        parts.append(f"Every value is on the scale of {DESCRIPTIONS[options.transform]}.")
    if result.folds:
        if isinstance(result.folds, int):
            folds = f"{result.folds} random folds of individuals (seed {options.seed})"
        else:
            folds = (
                f"the folds in {PurePath(result.folds).name if 'folds' in study.sources else result.folds}"
            )
        chosen = ", the number of principal components" * (options.pcs == "auto")
        parts.append(
            f"Cross-validation used {folds}; the variances{chosen} and the fixed effects were estimated "
            "again without each."
        )
    return " ".join([*parts, "R²LR (Sun 2008) is from the maximum-likelihood fit to all records."])

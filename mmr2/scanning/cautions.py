"""What a scan's p-values rest on, and where they are not to be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.logistic import LogisticTest
from mmr2.lmm.calibrated.shape import is_far_from_normal
from mmr2.lmm.calibrated.steps import Calibrated, suits_logistic
from mmr2.lmm.model import MixedModel
from mmr2.notes import Note, warning
from mmr2.scanning.coding import SMALLEST_CLASS
from mmr2.scanning.options import ScanOptions
from mmr2.wording import counted, listed

FEW_CASES = 10
_STRONG_SKEW = 2


def calibration_notes(
    trait: str, model: MixedModel, calibrated: Calibrated | None, options: ScanOptions
) -> Iterator[Note]:
    values, counts = np.unique(model.y, return_counts=True)
    two_valued = len(values) == 2
    if two_valued and counts.min() < FEW_CASES:
        yield warning(
            f"Only {counted(counts.min(), 'record')} of {len(model.y):,} have the value "
            f"{values[counts.argmin()]:g}. So small a class gives little power, and rough p-values.",
            "Confirm any hit in more individuals.",
            subject=trait,
        )
    if calibrated is None:
        residuals = LinearTest.of(model.spectrum, model.full_rank_x, model.y).individual_residuals
        if two_valued or is_far_from_normal(residuals):
            text = f"The residuals are far from normal, so --method {options.method} can give false hits."
            yield warning(text, "Use --method calibrated, the default.", subject=trait)
        return
    if calibrated.family == "binomial":
        yield Note(
            f"p_value is from the logistic mixed model, and log_odds are those of the value {values[1]:g}. "
            f"beta and every R² are from the linear model.",
            subject=trait,
        )
    elif two_valued:
        remedy = (
            "Leave out --family gaussian."
            if suits_logistic(model)
            else "Give one status for each individual, without --weights."
        )
        text = "The trait has two values, and the linear model's p-values are not calibrated for that."
        yield warning(text, remedy, subject=trait)
    elif calibrated.ranks:
        yield _ranks_note(trait, model)
    if "penalty" in calibrated.steps:
        yield warning(
            "The fixed effects nearly separate the two classes, so the logistic model shrinks their "
            "coefficients.",
            "Look for a group that holds only one class, or use fewer --pcs or covariates.",
            subject=trait,
        )
    if isinstance(calibrated.test, LogisticTest) and not calibrated.test.fit.converged:
        text = "The logistic mixed model did not settle, so its p-values are approximate."
        yield warning(text, "Compare them with those of --family gaussian.", subject=trait)
    if options.by_class and "saddlepoint" in calibrated.steps:
        yield warning(
            f"Under --coding {options.coding}, the test of a marker with three or more classes is not "
            "calibrated for a trait of this shape.",
            "Check any such hit with --coding additive.",
            subject=trait,
        )


def _ranks_note(trait: str, model: MixedModel) -> Note:
    residuals = model.y - model.fit.fitted_marginal
    skewness = float(np.mean(((residuals - residuals.mean()) / residuals.std()) ** 3))
    text = "so p_value tests normal scores of the ranks. beta and every R² are for the trait itself"
    if abs(skewness) < _STRONG_SKEW:
        return Note(f"The residuals are not normal, {text}.", subject=trait)
    return warning(
        f"The residuals are strongly skewed (skewness {skewness:.1f}), {text}, and a few extreme values can "
        "inflate them.",
        "Compare with --transform log or --transform rank.",
        subject=trait,
    )


def rare_class_note(trait: str) -> Note:
    return warning(
        f"Markers with a genotype class of fewer than {SMALLEST_CLASS} individuals are flagged rare_class: "
        f"one unusual line can make them all look significant.",
        "Check any such hit with --coding additive.",
        subject=trait,
    )


def few_individuals_note(trait: str, markers: pd.Series, individuals: pd.Index) -> Note:
    return warning(
        f"The evidence for {listed(markers, 3)} rests on one or two individuals ({listed(individuals)}); "
        f"such hits are flagged few_individuals.",
        "Check their values and calls.",
        subject=trait,
    )


def held_note(trait: str, lacking: int, *, dropped: bool) -> Note:
    fate = (
        "They were left out."
        if dropped
        else "Those calls were predicted from markers in LD; --missing drop leaves them out."
    )
    return Note(f"A held marker has no call in {counted(lacking, 'individual')}. {fate}", subject=trait)

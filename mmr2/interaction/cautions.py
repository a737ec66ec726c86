"""Where the tests of an interaction do not apply, or are not to be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from mmr2.errors import InputError
from mmr2.interaction.table import RARE_IN_LEVEL
from mmr2.lmm.calibrated.shape import is_far_from_normal
from mmr2.lmm.environments.layout import Layout
from mmr2.lmm.environments.null import Point
from mmr2.lmm.result import Fit
from mmr2.notes import Note, warning
from mmr2.scanning.coding import SMALLEST_CLASS
from mmr2.scanning.options import ScanOptions
from mmr2.study.trait_data import TraitData
from mmr2.wording import counted

_MOSTLY_ONE_VALUE = 0.5
_DEFAULT = "Use --method calibrated, the default."


def refuse_unsuited(data: TraitData, layout: Layout, column: str, options: ScanOptions) -> None:
    if data.records.replicated and options.method in ("ml", "reml"):
        raise InputError(
            f"IDs repeat, and --interaction {column!r} then has too many variances for --method "
            f"{options.method} to estimate for each marker. {_DEFAULT}"
        )
    if data.binary and options.calibrated and options.family == "auto":
        raise InputError(
            "The trait has two values, and --interaction has no calibrated test for that. --family gaussian "
            "uses the linear model all the same."
        )


def notes(
    data: TraitData,
    layout: Layout,
    column: str,
    options: ScanOptions,
    fit: Fit,
    on_ranks: Point | None,
    table: pd.DataFrame,
) -> Iterator[Note]:
    trait, groups = data.name, [layout.groups == group for group in np.unique(layout.groups)]
    if layout.records.replicated:
        yield Note(
            f"The scan fits the records one by one, with variances that depend on {column!r}.", subject=trait
        )
    commonest = max(np.unique(data.y[own], return_counts=True)[1].max() / own.sum() for own in groups)
    if data.binary or commonest > _MOSTLY_ONE_VALUE:
        text = f"Most records at some level of {column!r} have one value, so p-values are not calibrated."
        yield warning(text, "Confirm any hit with --by, or in other data.", subject=trait)
    if on_ranks is not None:
        yield Note(
            f"The residuals are not normal, so p-values test normal scores of their ranks within levels of "
            f"{column!r}. Effects and R² are for the trait itself.",
            "An interaction can be one of scale alone; compare with --transform log.",
            subject=trait,
        )
    if not options.calibrated:
        residuals = (fit.y - fit.fitted_conditional) * np.sqrt(fit.weights)
        spread = not layout.records.replicated and _unequal_spread([residuals[own] for own in groups])
        faults = {
            f"Some levels of {column!r} may be more alike than others": layout.shared,
            f"The residual variance depends on {column!r}": spread,
            "The residuals are far from normal": any(is_far_from_normal(residuals[own]) for own in groups),
        }
        for fault in filter(faults.get, faults):
            yield warning(
                f"{fault}, so --method {options.method} can give false hits.", _DEFAULT, subject=trait
            )
    if rare := int((table["flag"] == RARE_IN_LEVEL).sum()):
        yield Note(
            f"{counted(rare, 'marker')} flagged {RARE_IN_LEVEL}: where fewer than {SMALLEST_CLASS} "
            "individuals of a level differ from the rest, that level is left out of the interaction.",
            subject=trait,
        )
    if table["p_value"].isna().all():
        text = f"No marker varies enough at two levels of {column!r} for its interaction to be tested."
        yield warning(text, "Merge the small levels.", subject=trait)


def _unequal_spread(groups: list[np.ndarray]) -> bool:
    """Bartlett's test at the level 0.01, without his correction for small groups."""
    df = np.array([len(each) - 1 for each in groups if len(each) > 1])
    variances = np.maximum([each.var(ddof=1) for each in groups if len(each) > 1], 1e-300)
    statistic = df.sum() * np.log(df @ variances / df.sum()) - df @ np.log(variances)
    return bool(special.chdtrc(len(df) - 1, statistic) < 0.01)

"""The models side by side, and the one recommended for each trait."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mmr2.comparison.inflation import Calibration
from mmr2.comparison.rule import model_name, recommend
from mmr2.display import notebook_html
from mmr2.lmm.result import Fit
from mmr2.models.statistics import r2_lr
from mmr2.wording import counted, listed, not_found

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["trait", "model", "r2_lr", "bic", "delta_bic", "inflation", "markers", "recommended", "reason"]


@dataclass(frozen=True, eq=False, repr=False)
class ModelChoice:
    """Which correction to use. docs/model-choice.md gives the rule.

    Attributes
    ----------
    table : DataFrame
        trait, model, r2_lr, bic, delta_bic, inflation, markers, recommended, reason. The uncorrected model
        is "none".
    calibrations : mapping of trait to mapping of model to Calibration
        Empty when inflation was not measured.
    """

    table: pd.DataFrame
    calibrations: Mapping[str, Mapping[str, Calibration]]

    @classmethod
    def of(
        cls,
        fits: Mapping[str, Mapping[str, Fit]],
        calibrations: Mapping[str, Mapping[str, Calibration]],
        *,
        unmeasured: str,
    ) -> "ModelChoice":
        rows = [
            (trait, *row)
            for trait in fits
            for row in _rows(fits[trait], calibrations.get(trait, {}), unmeasured)
        ]
        return cls(pd.DataFrame(rows, columns=_COLUMNS), calibrations)

    @property
    def recommended(self) -> dict[str, str]:
        """The model for each trait."""
        rows = self.table[self.table["recommended"]]
        return dict(zip(rows["trait"], rows["model"], strict=True))

    @property
    def basis(self) -> str:
        """What inflation was measured on."""
        if not self.calibrations:
            return (
                "Inflation was not measured; that needs genotypes, and `mmr2 analyze` or --inflation-markers."
            )
        return (
            f"Inflation (λGC) is from up to {self.table['markers'].max():,} markers spread evenly over the "
            "genotypes (--inflation-markers), each with the additive test."
        )

    def advice(self, trait: str, scanned: Sequence[str] = ()) -> str:
        """The recommendation and its reason, with what to do if it is not among the models ``scanned``."""
        rows = self.table[self.table["recommended"] & (self.table["trait"] == trait)]
        if rows.empty:
            raise not_found("trait", trait, self.recommended, "the comparison")
        model, reason = rows.iloc[0][["model", "reason"]]
        text = f"Use {model_name(model)}. {reason}"
        if scanned and model not in scanned:
            used = " and ".join(map(model_name, scanned))
            text += f" The scan was run under {used}; run it with --model {model} to follow this advice."
        return text

    def tally(self, scanned: Sequence[str] = ()) -> str:
        """``advice`` for many traits at once."""
        recommended = self.recommended
        counts = pd.Series(recommended).value_counts()
        parts = [f"{model_name(model)} for {counted(count, 'trait')}" for model, count in counts.items()]
        text = f"Recommended{'' if self.calibrations else ' by BIC alone'}: {', '.join(parts)}."
        if scanned and (others := [trait for trait, model in recommended.items() if model not in scanned]):
            used = " and ".join(map(model_name, scanned))
            text += (
                f" The scan was run under {used}, which is not the model recommended for {listed(others, 3)}."
            )
        return text

    def plot_qq(self, trait: str, *, ax: "Axes | None" = None) -> "Axes":
        """The QQ plots of all the models, overlaid."""
        from mmr2.plots import plot_model_qq

        return plot_model_qq(self, trait, ax=ax)

    def __repr__(self) -> str:
        return self.tally()

    def _repr_html_(self) -> str:
        advice = [f"{trait}: {self.advice(trait)}" for trait in list(self.recommended)[:10]]
        return notebook_html(repr(self), self.table.drop(columns="reason"), notes=advice)


def _rows(
    fits: Mapping[str, Fit], calibrations: Mapping[str, Calibration], unmeasured: str
) -> list[tuple[object, ...]]:
    bic = {model: fit.bic for model, fit in fits.items()}
    inflation = {model: found.inflation for model, found in calibrations.items()}
    markers = {model: found.markers for model, found in calibrations.items()}
    best, reason = recommend(bic, inflation, min(markers.values(), default=0), unmeasured=unmeasured)
    return [
        (
            *(model, r2_lr(fit), fit.bic, fit.bic - min(bic.values())),
            *(inflation.get(model, np.nan), markers.get(model, 0)),
            *((True, reason) if model == best else (False, "")),
        )
        for model, fit in fits.items()
    ]

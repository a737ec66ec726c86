"""The mixed-model estimate on the liability scale, and the heuristic that corrects its bias."""

import math

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.heritability.regression import Estimate
from mmr2.heritability.rows import Row
from mmr2.liability import Liability
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.records import Records
from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND
from mmr2.lmm.spectrum import Spectrum
from mmr2.notes import Note, warning

# A random sample may fall somewhat short of the prevalence by chance.
_FEW_CASES = 0.75


def mixed_model_row(cases: Mask, design: Floats, matrix: Floats, prevalence: float) -> Row:
    """REML on the 0/1 status, times K²(1 − K)² / (φ(t)² P(1 − P)) (Lee et al. 2011)."""
    spectrum = Spectrum.of(matrix, Records.one_each(len(cases)))
    model = RotatedModel.of(spectrum, design, cases.astype(float)[:, None])
    ratios = model.grid.axis.ratio(model.maximise(restricted=True)[0])
    ratio = float(ratios[0])
    slope = spectrum.scale / (1 + ratio * spectrum.scale) ** 2
    observed = Estimate(
        float(spectrum.heritability(ratios, spectrum.scale)[0]),
        slope * _ratio_se(model, ratio),
    )
    flags = [AT_LOWER_BOUND] * (ratio == 0) + [AT_UPPER_BOUND] * (ratio == spectrum.max_ratio)
    return Row.of("lmm", observed, *flags).times(Liability(prevalence).scale(float(cases.mean())))


def _ratio_se(model: RotatedModel, ratio: float) -> float:
    """From the expected REML information for λ, with σe² profiled out."""
    stretch = 1 + ratio * model.spectrum.values
    basis = np.linalg.qr(model.x / np.sqrt(stretch)[:, None]).Q
    leverage = (basis**2).sum(axis=1)
    change = model.spectrum.values / stretch
    change -= change @ (1 - leverage) / model.residual_df
    information = (change**2 @ (1 - 2 * leverage) + (((basis.T * change) @ basis) ** 2).sum()) / 2
    return 1 / math.sqrt(information) if information > 0 else math.nan


def corrected_row(lmm: Row, prevalence: float, case_fraction: float) -> Row:
    """Solve h_LMM = (1.3 − 0.3√(K/P)) h / (1 + h a(t − a)) for h, at the estimate and at its limits.

    a is the mean liability of the sample (Golan and Rosset 2013, supplement §5). Past the formula's pole no
    heritability gives the mixed model's value, and the result is NaN.
    """
    liability = Liability(prevalence)
    slope = 1.3 - 0.3 * math.sqrt(prevalence / case_fraction)
    to_observed = 1 / (slope * liability.scale(case_fraction)) if slope > 0 else math.nan
    h2, lower, upper = (
        liability.to_liability(value * to_observed, case_fraction) for value in (lmm.h2, lmm.lower, lmm.upper)
    )
    se = lmm.se * to_observed * liability.slope(lmm.h2 * to_observed, case_fraction)
    return Row("lmm_corrected", h2, se, lower, upper, lmm.flags)


def ascertainment_warnings(prevalence: float, case_fraction: float) -> list[Note]:
    if case_fraction >= _FEW_CASES * prevalence:
        return []
    return [
        warning(
            f"Cases are rarer in the study ({case_fraction:.3g}) than in the population ({prevalence:g}).",
            "Check the prevalence and which value is the case. The mixed model's correction was not made "
            "for this.",
            subject="prevalence",
        )
    ]

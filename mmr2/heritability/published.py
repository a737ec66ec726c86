"""Corrects a published mixed-model estimate, without its data."""

import math

from mmr2.errors import InputError
from mmr2.heritability.mixed_model import ascertainment_warnings, corrected_row
from mmr2.heritability.regression import Estimate
from mmr2.heritability.result import Heritability
from mmr2.heritability.rows import Row, table_of
from mmr2.liability import check_proportion
from mmr2.wording import check_range


def correct_published(
    h2: float, *, se: float | None = None, prevalence: float, case_fraction: float
) -> Heritability:
    """Apply Golan and Rosset's (2013) heuristic for the bias of a mixed model in a case-control study.

    Parameters
    ----------
    h2, se : float
        The estimate on the liability scale, after the transformation of Lee et al. (2011), and its standard
        error. Without ``se`` there is no interval.
    prevalence, case_fraction : float
        The share of cases in the population, and in the study.

    Returns
    -------
    Heritability
        Its ``table`` has the rows ``lmm``, as published, and ``lmm_corrected``.
    """
    if not 0 <= h2 <= 1:
        hint = f" For {h2:g}%, give {h2 / 100:g}." if 1 < h2 <= 100 else ""
        raise InputError(f"--published is {h2:g}; it must be a heritability between 0 and 1.{hint}")
    if se is not None:
        check_range("--se", se, 0, 0.99)
    check_proportion("--prevalence", prevalence)
    check_proportion("--case-fraction", case_fraction)
    lmm = Row.of("lmm", Estimate(h2, math.nan if se is None else se))
    table = table_of("published", [lmm, corrected_row(lmm, prevalence, case_fraction)])
    return Heritability(
        table.assign(prevalence=prevalence, case_fraction=case_fraction),
        warnings=tuple(ascertainment_warnings(prevalence, case_fraction)),
    )

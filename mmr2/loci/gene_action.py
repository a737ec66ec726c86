"""The additive and dominance effects of markers, fitted together."""

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.lmm.model import MixedModel
from mmr2.loci.marker_r2 import set_r2
from mmr2.markers import centre
from mmr2.scanning.coding import SMALLEST_CLASS
from mmr2.scanning.options import ScanOptions

GENE_ACTION_COLUMNS = [
    *("marker", "chrom", "pos", "effect_allele", "heterozygotes", "additive", "additive_se"),
    *("dominance", "dominance_se", "p_dominance", "degree", "r2_lr_gain_dominance"),
]


def shows_dominance(copies: Floats, ploidy: int) -> bool:
    """Whether three classes are large enough to tell the two effects apart."""
    calls = np.round(copies)
    return sum(int((calls == count).sum() >= SMALLEST_CLASS) for count in range(ploidy + 1)) >= 3


def gene_action(
    model: MixedModel, described: pd.DataFrame, dosages: Floats, ploidy: int, testing: ScanOptions
) -> pd.DataFrame:
    """A row for each marker that ``shows_dominance``.

    With c copies at ploidy k, the value is a·c + d·4c(k − c)/k². So d is how far the balanced heterozygote
    lies above the midpoint of the homozygotes, and the degree 2d/(k·a) is 1 when it equals one of them.
    """
    rows = []
    for index, copies in enumerate(dosages):
        if not shows_dominance(copies, ploidy):
            continue
        calls = np.round(copies)
        columns = np.array([calls, 4 * calls * (ploidy - calls) / ploidy**2])
        centre(columns)
        fitted = set_r2(model, columns, columns, testing).columns
        if np.isnan(fitted["conditional_beta"]).any():
            continue
        (additive, dominance), errors = fitted["conditional_beta"], fitted["conditional_se"]
        rows.append(
            [
                *described.iloc[index][GENE_ACTION_COLUMNS[:4]],
                int(((calls > 0) & (calls < ploidy)).sum()),
                *(additive, errors[0], dominance, errors[1], fitted["conditional_p_value"][1]),
                2 * dominance / (ploidy * additive or np.nan),
                fitted["conditional_r2_lr_gain"][1],
            ]
        )
    return pd.DataFrame(rows, columns=GENE_ACTION_COLUMNS).astype({"pos": described["pos"].dtype})

"""The choices that define a scan."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mmr2.declared import Options, option
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.lmm.kernel import Method


@dataclass(frozen=True)
class ScanOptions(Options):
    method: "Method" = option(
        "ml",
        "Likelihood-ratio test, Wald test at each marker's REML ratio, or Wald test at the ratio without a "
        "marker. It gives beta, se, h2 and p_value; lrt and the R² always come from ML.",
        choices=("ml", "reml", "p3d"),
    )
    coding: str = option(
        "additive", "A marker as a dosage, or as classes.", choices=("additive", "genotypic")
    )
    missing: str = option(
        "mean", "Give a missing call the mean, or refit without the individual.", choices=("mean", "drop")
    )
    loco: bool = option(False, "Leave each marker's chromosome out of K.")
    condition: tuple[str, ...] = option((), "A marker to hold in the model.", "MARKER")
    permutations: int = option(
        0, "Permutations for a genome-wide threshold. They keep the kinship structure.", least=0
    )
    alpha: float = option(0.05, "Level of the genome-wide thresholds.", "P")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha is {self.alpha}; it must be between 0 and 1.")
        fewest = math.ceil(1 / self.alpha - 1e-9) - 1
        if self.permutations and self.permutations < fewest:
            raise InputError(
                f"--permutations is {self.permutations}; level {self.alpha:g} needs at least {fewest}."
            )

"""The choices that define a scan."""

import math
from dataclasses import dataclass
from typing import Literal

from mmr2.declared import Options, option
from mmr2.errors import InputError

Method = Literal["calibrated", "ml", "reml", "p3d"]
BEST = "best"
"""In place of a model: the one that the comparison recommends for each trait."""
THRESHOLDS = ("bonferroni", "effective", "fdr", "permutation")
_USUAL_PERMUTATIONS = 1000
_BOTH_WAYS = ", tested for each allele and counted as two tests"
_CODINGS = {
    "additive": "additively",
    "genotypic": "as genotype classes",
    "dominant": "with the effect allele dominant",
    "recessive": "with the effect allele recessive",
    "overdominant": "as heterozygous or not",
    "simplex-dominant": "with one copy of an allele giving its whole effect" + _BOTH_WAYS,
    "duplex-dominant": "with two copies of an allele giving its whole effect" + _BOTH_WAYS,
    "diploidised": "with every heterozygote midway between the homozygotes",
    "diploidised-genotypic": "as three classes, with all heterozygotes in one",
}


@dataclass(frozen=True)
class ScanOptions(Options):
    method: Method = option(
        "calibrated",
        "The test behind p_value. calibrated holds for traits of any shape; ml is the likelihood ratio; reml "
        "and p3d are Wald tests, at each marker's ratio or the null's, and also give beta, se and h2.",
        choices=("calibrated", "ml", "reml", "p3d"),
    )
    coding: str = option(
        "additive",
        "A marker as a dosage, as classes, or by a model of gene action; see docs/gene-action.md.",
        choices=tuple(_CODINGS),
    )
    missing: str = option(
        "mean", "Give a missing call the mean, or refit without the individual.", choices=("mean", "drop")
    )
    loco: bool = option(False, "Leave each marker's chromosome out of K and P.")
    condition: tuple[str, ...] = option((), "A marker to hold in the model.", "MARKER")
    permutations: int = option(
        0, "Permutations for a genome-wide threshold. They keep the kinship structure.", least=0
    )
    alpha: float = option(0.05, "Level of the genome-wide thresholds.", "P")
    family: str = option(
        "auto",
        "The model of the calibrated test. auto is binomial for a two-valued trait.",
        choices=("auto", "gaussian", "binomial"),
    )
    threshold: str | float | None = option(
        None,
        "What makes a hit: bonferroni, effective, fdr, permutation or a p-value. By default permutation with "
        "--permutations, else bonferroni.",
        "RULE",
    )
    interaction: str | None = option(
        None,
        "Test whether each marker's effect depends on this environment, treatment or covariate.",
        "COLUMN",
    )
    keep_p: float | None = option(None, "Keep only the rows of a scan with p_value below this.", "P")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "threshold", _threshold(self.threshold))
        if self.family == "binomial" and not self.calibrated:
            raise InputError(
                f"--method {self.method} is a test under the linear model, so it cannot go with --family "
                f"binomial."
            )
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha is {self.alpha}; it must be between 0 and 1.")
        fewest = math.ceil(1 / self.alpha - 1e-9) - 1
        if self.threshold == "permutation" and not self.permutations:
            object.__setattr__(self, "permutations", max(_USUAL_PERMUTATIONS, fewest))
        if self.permutations and self.permutations < fewest:
            raise InputError(
                f"--permutations is {self.permutations}; level {self.alpha:g} needs at least {fewest}."
            )

    @property
    def calibrated(self) -> bool:
        return self.method == "calibrated"

    @property
    def by_class(self) -> bool:
        """Whether each class of a marker has an effect of its own."""
        return self.coding.endswith("genotypic")

    @property
    def coding_words(self) -> str:
        """Ends the sentence "Markers were coded"."""
        return _CODINGS[self.coding]

    @property
    def estimator(self) -> Literal["ml", "reml", "p3d"]:
        """What beta, se and h2 come from."""
        return "ml" if self.method == "calibrated" else self.method

    @property
    def rule(self) -> str | float:
        return self.threshold or ("permutation" if self.permutations else "bonferroni")

    @property
    def plain(self) -> "ScanOptions":
        """The additive test that inflation, forward selection and the R² of markers use."""
        return ScanOptions("calibrated" if self.calibrated else "ml", family=self.family)


def _threshold(given: str | float | None) -> str | float | None:
    if given is None or str(given).lower() in THRESHOLDS:
        return given and str(given).lower()
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    if not 0 < value < 1:
        hint = f" For −log10 p = {value:g}, give {10**-value:.3g}." if 1 < value < 300 else ""
        raise InputError(
            f"--threshold is {given!r}; it must be {', '.join(THRESHOLDS)} or a p-value such as 5e-8.{hint}"
        )
    return value

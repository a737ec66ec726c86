"""The choices that define a study."""

from dataclasses import dataclass
from typing import Literal

from mmr2.relatedness.estimators import ESTIMATORS
from mmr2.wording import check_choice, check_count, check_range

Count = int | Literal["auto"]


@dataclass(frozen=True)
class StudyOptions:
    """See ``load_study`` for the meaning of each."""

    pcs: Count = 3
    standardise_pcs: bool = False
    groups: Count | None = None
    maf: float = 0.05
    max_missing: float = 0.2
    kinship_method: str = "vanraden"
    zero_negatives: bool = False
    repair_kinship: bool = False
    kinship_as_given: bool = False
    covariate: tuple[str, ...] = ()
    factor: tuple[str, ...] = ()
    replicates: str = "mean"
    line_effect: bool = True
    weights: str | None = None
    by: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("--maf", self.maf, 0, 0.5)
        check_range("--max-missing", self.max_missing, 0, 1)
        check_range("--seed", self.seed, 0, 2**63)
        check_choice("--kinship-method", self.kinship_method, ESTIMATORS)
        check_choice("--replicates", self.replicates, ("mean", "records"))
        if self.pcs != "auto":
            check_count("--pcs", self.pcs)
        if self.groups not in (None, "auto"):
            check_count("--groups", self.groups, 2)

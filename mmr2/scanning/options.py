"""The choices that define a scan."""

import math
from dataclasses import dataclass

from mmr2.errors import InputError
from mmr2.lmm.kernel import Method
from mmr2.wording import check_choice, check_count


@dataclass(frozen=True)
class ScanOptions:
    """See ``scan`` for the meaning of each."""

    method: Method = "ml"
    coding: str = "additive"
    missing: str = "mean"
    loco: bool = False
    condition: tuple[str, ...] = ()
    permutations: int = 0
    alpha: float = 0.05

    def __post_init__(self) -> None:
        check_choice("--method", self.method, ("ml", "reml", "p3d"))
        check_choice("--coding", self.coding, ("additive", "genotypic"))
        check_choice("--missing", self.missing, ("mean", "drop"))
        check_count("--permutations", self.permutations)
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha is {self.alpha}; it must be between 0 and 1.")
        fewest = math.ceil(1 / self.alpha - 1e-9) - 1
        if self.permutations and self.permutations < fewest:
            raise InputError(
                f"--permutations is {self.permutations}; level {self.alpha:g} needs at least {fewest}."
            )

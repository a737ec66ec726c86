"""One method's line of heritability.tsv, with its flags."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist

import pandas as pd

from mmr2.heritability.regression import Estimate
from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND

COLUMNS = ("trait", "method", "h2", "se", "lower", "upper", "flag")
CLOSE_RELATIVES, NEAR_SEPARATION, STRUCTURE = "close_relatives", "near_separation", "population_structure"
FLAGS = {
    "below_zero": "The estimate is negative. It is reported as it is; read it with its interval.",
    "above_one": "The estimate exceeds 1. Suspect noise, structure, batch effects or a wrong prevalence.",
    "no_solution": "No heritability would give this mixed-model estimate under the heuristic.",
    "open_interval": "One limit of the interval has no solution under the heuristic.",
    AT_LOWER_BOUND: "The mixed model found no genetic variance.",
    AT_UPPER_BOUND: "The mixed model found no residual variance, so it cannot go higher.",
    CLOSE_RELATIVES: "The study holds close relatives, who may also share an environment.",
    STRUCTURE: "The markers show population structure, which can pass for heritability.",
    NEAR_SEPARATION: "The covariates nearly separate cases from controls, so the thresholds are unreliable.",
}
_Z95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Row:
    method: str
    h2: float
    se: float
    lower: float
    upper: float
    flags: tuple[str, ...] = ()

    @classmethod
    def of(cls, method: str, estimate: Estimate, *flags: str) -> "Row":
        """With the normal 95% interval."""
        value, se = estimate.value, estimate.se
        return cls(method, value, se, value - _Z95 * se, value + _Z95 * se, flags)

    def times(self, factor: float) -> "Row":
        scaled = (factor * value for value in (self.h2, self.se, self.lower, self.upper))
        h2, se, lower, upper = scaled
        return replace(self, h2=h2, se=se, lower=lower, upper=upper)

    @property
    def flag(self) -> str:
        solved = not math.isnan(self.h2)
        found = {
            "below_zero": self.h2 < 0,
            "above_one": self.h2 > 1,
            "no_solution": not solved,
            "open_interval": solved and not math.isnan(self.se) and math.isnan(self.lower + self.upper),
        }
        return ";".join([*(name for name, holds in found.items() if holds), *self.flags])


def table_of(trait: str, rows: Iterable[Row]) -> pd.DataFrame:
    cells = [(trait, row.method, row.h2, row.se, row.lower, row.upper, row.flag) for row in rows]
    return pd.DataFrame(cells, columns=list(COLUMNS))

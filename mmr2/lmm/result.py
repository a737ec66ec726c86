"""A fitted mixed model."""

import math
from dataclasses import dataclass, field

from mmr2.arrays import Floats

AT_LOWER_BOUND = "h2_at_lower_bound"
AT_UPPER_BOUND = "h2_at_upper_bound"


def collapsed(h2: float, h2_reml: float) -> bool:
    """Whether ML fell to zero while REML, at two decimals, did not."""
    return h2 == 0 and h2_reml >= 0.005


@dataclass(frozen=True, eq=False)
class Fit:
    """y = Xβ + Zu + e at its ML estimates, or at given variance components.

    Attributes
    ----------
    n, rank, n_parameters : int
        Records, the rank of X, and that rank plus the number of estimated variances.
    beta, se : (p,) array
        Fixed effects, NaN for a redundant column. At estimated components the standard errors use
        the residual sum of squares over n − rank, as least squares does.
    var_genetic, var_line, var_residual : float
        The multipliers of K, of the independent line effect, and of R.
    h2 : float
        The share of K in the variance that the fixed effects leave.
    flag : str
        "h2_at_lower_bound", "h2_at_upper_bound" or empty.
    blup : (individuals,) array
        Predicted genetic values.
    y, weights, fitted_marginal, fitted_conditional : (n,) array
        The response, the diagonal of R⁻¹, Xβ̂, and Xβ̂ plus all predicted random effects.
    log_det_v, weighted_rss, weighted_tss : float
        log|V|, r'V⁻¹r with r = y − Xβ̂, and the same sum for the null's design under this V
        (Sun 2008, Table 3.5).
    penalty : float
        û'V⁻¹r, which equals γ̂'G⁻¹γ̂.
    null : Fit or None
        The model that R² statistics compare with; None in the null itself.
    """

    n: int
    rank: int
    n_parameters: int
    beta: Floats
    se: Floats
    var_genetic: float
    var_line: float
    var_residual: float
    h2: float
    flag: str
    log_det_v: float
    weighted_rss: float
    weighted_tss: float
    penalty: float
    blup: Floats = field(repr=False)
    y: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    fitted_marginal: Floats = field(repr=False)
    fitted_conditional: Floats = field(repr=False)
    null: "Fit | None" = field(default=None, repr=False)

    @property
    def loglik(self) -> float:
        return -(self.n * math.log(2 * math.pi) + self.log_det_v + self.weighted_rss) / 2

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.loglik)

    @property
    def bic(self) -> float:
        return self.n_parameters * math.log(self.n) - 2 * self.loglik

    def _repr_html_(self) -> str:
        names = ("n", "loglik", "aic", "bic", "var_genetic", "var_residual", "h2")
        rows = "".join(f"<tr><th>{name}</th><td>{getattr(self, name):.6g}</td></tr>" for name in names)
        return f"<table><caption>Mixed-model fit {self.flag}</caption>{rows}</table>"

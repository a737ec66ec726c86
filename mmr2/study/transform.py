"""``--transform``: the scale that a trait is analysed on."""

import numpy as np
import pandas as pd
from scipy import special

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.wording import counted, listed

UNTRANSFORMED = "none"
DESCRIPTIONS = {
    "rank": "normal scores of the ranks",
    "log": "natural logarithms",
    "sqrt": "square roots",
    "boxcox": "Box-Cox powers, with λ chosen by maximum likelihood",
}
_POWERS = np.linspace(-5, 5, 21)
# The square of e to this power is still a float.
_LARGEST_EXPONENT = 300


def labelled(trait: str, transform: str) -> str:
    """A trait's name for people to read, such as "height [log]"."""
    return trait if transform == UNTRANSFORMED else f"{trait} [{transform}]"


def transformed(values: pd.Series, kind: str, design: Floats, weights: Floats) -> tuple[Floats, str]:
    """The new values of records indexed by ID, and a short label. Every transform keeps their order."""
    y = values.to_numpy(float)
    if kind == UNTRANSFORMED:
        return y, kind
    if kind == "rank":
        # Blom's scores; tied values share their mean rank.
        return np.asarray(special.ndtri((values.rank().to_numpy() - 3 / 8) / (len(y) + 1 / 4))), kind
    _check_domain(values, kind)
    if kind == "boxcox":
        return _box_cox(y, design, weights)
    return (np.log(y) if kind == "log" else np.sqrt(y)), kind


def _check_domain(values: pd.Series, kind: str) -> None:
    outside = values[values < 0 if kind == "sqrt" else values <= 0]
    if outside.empty:
        return
    lowest = outside.min()
    needs = "of zero or more" if kind == "sqrt" else "above zero"
    others = "sqrt or rank" if lowest == 0 else "rank"
    raise InputError(
        f"--transform {kind} needs values {needs}, which rules out {counted(len(outside), 'value')}, as low "
        f"as {lowest:g}, of {listed(outside.index.unique())}. Use --transform {others}; or, if {lowest:g} "
        f"stands for a missing value, add --na-values pheno={lowest:g}."
    )


def _box_cox(y: Floats, design: Floats, weights: Floats) -> tuple[Floats, str]:
    """g + g((y/g)^λ − 1)/λ, at the λ that leaves the least residual sum of squares from ``design``.

    With g the geometric mean the Jacobian is 1, so that λ is the ML estimate, and the trait keeps its unit.
    """
    from scipy.optimize import minimize_scalar

    centre = np.exp(np.log(y).mean())
    logs, root = np.log(y / centre), np.sqrt(weights)
    basis = np.linalg.qr(design * root[:, None]).Q

    def raised(power: float) -> Floats:
        return np.asarray(logs * special.exprel(np.minimum(power * logs, _LARGEST_EXPONENT)))

    def cost(power: float) -> float:
        values = raised(power) * root
        return float(np.linalg.norm(values - basis @ (basis.T @ values)))

    power = 1.0  # two values keep their shape at every power
    if len(np.unique(y)) > 2:
        best = int(np.argmin([cost(each) for each in _POWERS]))
        bounds = _POWERS[max(best - 1, 0)], _POWERS[min(best + 1, len(_POWERS) - 1)]
        power = float(minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-7}).x)
    return centre * (1 + raised(power)), f"boxcox (λ = {power:z.2f})"

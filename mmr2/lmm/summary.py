"""From variance components to everything that a ``Fit`` holds."""

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.covariance import Covariance, VarianceComponents
from mmr2.lmm.design import independent_columns
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.result import Fit
from mmr2.lmm.spectrum import Spectrum


def summarise(
    y: Floats,
    x: Floats,
    null_x: Floats,
    effects: RandomEffects,
    covariance: Covariance,
    components: VarianceComponents,
) -> Fit:
    """Without a flag, a null or any variance among its parameters."""
    records = effects.records
    beta, se = np.full((2, x.shape[1]), np.nan)
    used = independent_columns(x)
    beta[used], se[used], weighted_rss = _generalised_least_squares(covariance, x[:, used], y)
    null_x = null_x[:, independent_columns(null_x)]
    marginal = x[:, used] @ beta[used]
    scores = records.sums(covariance.solve((y - marginal)[:, None]))[:, 0]
    blup = components.genetic * effects.kinship_times(scores)
    random = blup + components.line * scores
    explained = components.genetic * effects.kinship_scale
    lines = components.line * Spectrum.of_identity(records).scale
    return Fit(
        n=len(y),
        rank=int(used.sum()),
        n_parameters=int(used.sum()),
        beta=beta,
        se=se,
        var_genetic=components.genetic,
        var_line=components.line,
        var_residual=components.residual,
        h2=explained / (explained + lines + components.residual),
        flag="",
        log_det_v=covariance.log_det,
        weighted_rss=weighted_rss,
        weighted_tss=_generalised_least_squares(covariance, null_x, y)[2],
        penalty=float(random @ scores),
        blup=blup,
        y=y,
        weights=records.weights,
        fitted_marginal=marginal,
        fitted_conditional=marginal + random[records.owner],
    )


def _generalised_least_squares(covariance: Covariance, x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """β̂, its standard errors, and r'V⁻¹r."""
    r = np.linalg.qr(covariance.whiten(np.column_stack([x, y]))).R
    inverse = np.linalg.inv(r[:-1, :-1])
    return inverse @ r[:-1, -1], np.linalg.norm(inverse, axis=1), float(r[-1, -1] ** 2)

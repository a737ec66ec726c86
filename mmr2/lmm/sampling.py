"""New responses from a fitted model."""

from dataclasses import replace

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import at_restricted_share


def draw_responses(model: MixedModel, count: int, rng: np.random.Generator) -> Floats:
    """(records, count) normal responses with the model's mean, and its variances re-estimated by REML.

    ML variances are too small by the fixed effects' degrees of freedom. The draw is made in the eigenbasis,
    where it needs only V, not K, to be positive definite.
    """
    rotated = at_restricted_share(replace(model.restricted.effects, parts=()), model.full_rank_x, model.y)
    spectrum, records = rotated.spectrum, model.effects.records
    ratio = rotated.grid.axis.ratio(rotated.maximise(restricted=True)[0])
    variance = rotated.at(ratio).var_residual[0, 0] * rotated.n / rotated.residual_df

    def normal(rows: int) -> Floats:
        return np.asarray(np.sqrt(variance) * rng.standard_normal((rows, count)))

    white = normal(records.n_individuals)
    if spectrum.vectors is not None:
        white = spectrum.vectors.T @ white  # so that a seed's draws do not depend on the eigenvectors' signs
    noise = spectrum.unrotate(np.sqrt(1 + ratio * spectrum.values)[:, None] * white)[records.owner]
    if records.replicated:
        errors = normal(len(records)) / np.sqrt(records.weights)[:, None]
        noise += errors - records.means(errors)[records.owner]
    return model.fit.fitted_marginal[:, None] + noise

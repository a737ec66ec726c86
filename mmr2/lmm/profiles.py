"""Likelihoods over the whole range of the variance ratios: maxima of many responses, and limits for h².

With a line effect or a second kinship there are two ratios, and each share costs an eigendecomposition. So
the likelihood is computed at a few shares, which all models and responses have in common, and interpolated.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mmr2.arrays import Floats
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.spectrum import MAX_SCALED_RATIO, Spectrum
from mmr2.lmm.variances import Likelihood

# Half the 95% point of χ² on one degree of freedom.
_DROP = 3.841458820694124 / 2
# Shares are sin² of these, so they crowd at the ends, where the likelihood bends most.
_ANGLES = np.linspace(0, np.pi / 2, 21)
_FINE_ANGLES = np.linspace(0, np.pi / 2, 401)
_SCALED_RATIOS = np.append(0, np.geomspace(1e-3, MAX_SCALED_RATIO, 1000))


def maximum_logliks(effects: RandomEffects, designs: Sequence[Floats], responses: Floats) -> Floats:
    """(designs, m) ML log-likelihoods of ``responses`` (records, m) on full-rank designs."""
    if len(effects.parts) + effects.line_effect > 2:  # too many ratios for one row of shares
        matrices, records = effects.matrices, effects.records
        fits = [[Likelihood(matrices, records, x, y, False).maximum() for y in responses.T] for x in designs]
        return np.array([[fit.loglik for fit in row] for row in fits])
    heights = [
        [model.maximise()[1] for model in models] for models in _at_each_share(effects, designs, responses)
    ]
    return np.asarray(_between_shares(np.array(heights)).max(axis=0))


def heritability_limits(effects: RandomEffects, designs: Sequence[Floats], y: Floats) -> Floats:
    """(designs, 2, 2): by ML and then REML, the range of h² where the profile is within 1.92 of its top."""
    curves, spectra = [], []
    for models in _at_each_share(effects, designs, y[:, None]):
        spectrum = models[0].spectrum
        curves.append(np.concatenate([_curves(model, _SCALED_RATIOS / spectrum.scale) for model in models]))
        spectra.append((spectrum.scale, 1 / spectrum.max_ratio))
    surfaces = map(_between_shares, np.array(curves).swapaxes(0, 1))
    scale, inverse_limit = _between_shares(np.array(spectra)).T[:, :, None]
    ratios = np.minimum(_SCALED_RATIOS / scale, 1 / inverse_limit)
    share = np.sin(_FINE_ANGLES[:, None]) ** 2 if len(spectra) > 1 else 1.0
    h2 = ratios * share / (1 + ratios * scale)
    return np.array([_extent(h2, surface - surface.max() + _DROP) for surface in surfaces]).reshape(-1, 2, 2)


def at_restricted_share(effects: RandomEffects, x: Floats, y: Floats) -> RotatedModel:
    """The model of ``y`` (records,) at whichever of the computed shares has the highest REML likelihood."""
    models = (model for (model,) in _at_each_share(effects, [x], y[:, None]))
    return max(models, key=lambda model: float(model.maximise(restricted=True)[1][0]))


def _at_each_share(
    effects: RandomEffects, designs: Sequence[Floats], responses: Floats
) -> Iterator[list[RotatedModel]]:
    with_kinship = effects.kinship is not None
    if effects.parts:
        for share in np.sin(_ANGLES) ** 2:
            both = RandomEffects.combining(effects.parts, np.array([share, 1 - share]) / effects.scales[:2])
            yield [RotatedModel.of(both.spectrum(1.0), x, responses) for x in designs]
        return
    if not (with_kinship and effects.line_effect):
        yield [RotatedModel.of(effects.spectrum(float(with_kinship)), x, responses) for x in designs]
        return
    # Records are reduced to individuals once; only the rotation depends on the share.
    reduced = [RotatedModel.of(effects.spectrum(0.0), x, responses) for x in designs]
    for share in np.sin(_ANGLES) ** 2:
        spectrum = effects.spectrum(float(share))
        yield [RotatedModel(spectrum, _turn(spectrum, each.x), _turn(spectrum, each.y)) for each in reduced]


def _turn(spectrum: Spectrum, rows: Floats) -> Floats:
    count = len(spectrum.values)
    return rows if spectrum.vectors is None else np.vstack([spectrum.vectors.T @ rows[:count], rows[count:]])


def _between_shares(values: Floats) -> Floats:
    """Interpolate along the first axis. Akima's curve is local, so one steep end does not ring elsewhere."""
    if len(values) == 1:
        return values
    from scipy.interpolate import Akima1DInterpolator

    return np.asarray(Akima1DInterpolator(_ANGLES, values)(_FINE_ANGLES))


def _curves(model: RotatedModel, ratios: Floats) -> Floats:
    """The ML and REML log-likelihoods at each λ, held level beyond the end of its range."""
    axis = model.grid.axis
    ratios = np.minimum(ratios, axis.max_ratio)
    positions = np.log1p(ratios * axis.high) - np.log1p(ratios * axis.low)
    logliks = np.hstack([model.at_nodes.loglik, model.at_nodes.restricted_loglik(model.residual_df)])
    return np.asarray(logliks.T @ model.grid.weights_at(positions))


def _extent(values: Floats, margin: Floats) -> tuple[float, float]:
    """The range of ``values`` where ``margin`` is positive, with its crossings along rows interpolated."""
    inside = margin >= 0
    rows, left = np.nonzero(inside[:, :-1] != inside[:, 1:])
    step = margin[rows, left] / (margin[rows, left] - margin[rows, left + 1])
    crossings = values[rows, left] + step * (values[rows, left + 1] - values[rows, left])
    reached = np.concatenate([values[inside], crossings])
    return float(reached.min()), float(reached.max())

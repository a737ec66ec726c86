"""Best linear unbiased prediction at given variances, for individuals with or without a record.

With G the covariance of the genetic values and P = V⁻¹ − V⁻¹X(X′V⁻¹X)⁻¹X′V⁻¹, û = GZ′Py and
Var(û − u) = G − GZ′PZG (Henderson 1975). X holds an intercept, so a constant that was added to a kinship
in V changes neither P nor β̂, and G can be the kinships as given.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.lmm.covariance import CholeskyCovariance, Covariance, SpectralCovariance
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.model import MixedModel


@dataclass(frozen=True, eq=False)
class Blup:
    """
    Attributes
    ----------
    beta : (p,) array
        The generalised least-squares estimates, for the columns of ``full_rank_x``.
    scores : (individuals,) array
        Z′Py. Anyone's BLUP is the product of these with their covariances with the individuals.
    """

    beta: Floats
    scores: Floats
    covariance: Covariance
    basis: Floats
    """An orthonormal basis of the whitened X, in the rows that belong to the individuals' means."""

    @classmethod
    def of(cls, model: MixedModel, variances: Floats) -> "Blup":
        """``variances`` are those of ``model.effects.matrices``, and then the residual's."""
        effects, x, y = model.effects, model.full_rank_x, model.y
        covariance: Covariance
        if isinstance(model, IterativeModel):
            covariance = model.solution(restricted=True)[1]
        elif matrices := effects.matrices:
            covariance = CholeskyCovariance.of(effects.records, matrices, variances)
        else:
            covariance = SpectralCovariance(effects.spectrum(0.0), 0.0, float(variances[-1]))
        white = covariance.whiten(np.column_stack([x, y]))
        basis, r = np.linalg.qr(white[:, :-1])
        beta = linalg.solve_triangular(r, basis.T @ white[:, -1])
        scores = effects.records.sums(covariance.solve((y - x @ beta)[:, None]))[:, 0]
        return cls(beta, scores, covariance, basis[: len(scores)])

    def explained(self, across: Floats) -> Floats:
        """Var(û) of m values whose covariances with the individuals are ``across`` (individuals, m)."""
        assert isinstance(self.covariance, CholeskyCovariance)
        scaled = across * np.sqrt(self.covariance.records.total_weights)[:, None]
        white = linalg.solve_triangular(self.covariance.factor, scaled, lower=True, check_finite=False)
        return np.asarray(np.einsum("im,im->m", white, white) - ((self.basis.T @ white) ** 2).sum(axis=0))

"""The block function of a joint scan, the same on threads and on a cluster."""

from dataclasses import dataclass

import numpy as np

from mmr2.arrays import Floats, Mask
from mmr2.compute.checkpoint import Arrays
from mmr2.errors import InputError
from mmr2.lmm.multitrait.markers import Effects, JointKernel
from mmr2.markers import PASSED, MarkerSet

FLAGS = ("", "collinear", "not_converged")
_COLLINEAR, NOT_CONVERGED = 1, 2
_BLOCK_CELLS = 1 << 21


@dataclass(frozen=True, eq=False)
class JointJob:
    """Returns ``status`` for each marker of a span, and estimates (…, passed) for those that passed."""

    markers: MarkerSet
    reml: JointKernel
    ml: JointKernel
    calibrated: JointKernel | None
    """Of the values that the calibrated test takes, where it gives the p-values."""
    method: str
    common: Floats
    refit_below: float
    """Markers with a smaller p-value, at the covariances without them, get covariances of their own."""

    @property
    def _width(self) -> int:
        return max(self.markers.n_individuals, self.reml.width)

    @property
    def task_size(self) -> int:
        return int(np.clip(_BLOCK_CELLS // self._width, 256, 4096))

    @property
    def task_bytes(self) -> int:
        return 32 * self.task_size * self._width

    def __call__(self, start: int, stop: int) -> Arrays:
        block = self.markers.block(start, stop)
        passed, traits = np.flatnonzero(block.status == PASSED), self.reml.null.traits
        result: Arrays = {"status": block.status, "row": start + passed, "frequency": block.frequency}
        if len(passed) == 0:
            return result
        # The sums that follow cancel too much for single precision.
        rotated = traits.spectrum.rotate_markers(block.centred, block.mean).astype(float)
        given, n = self.reml.effects(rotated), len(traits.y)
        residual_df = n - int(traits.ranks.min())
        p_wald = given.p_values(self.common)
        p = p_wald.copy()
        if self.calibrated is not None:
            tested = given if self.calibrated is self.reml else self.calibrated.effects(rotated)
            p = tested.p_values(self.common, residual_df)
        share = np.minimum(self.ml.effects(rotated).statistic / n, 1 - 1e-12)
        found = {"beta": given.beta.copy(), "se": given.se, "p_wald": p_wald.T, "lrt": -n * np.log1p(-share)}
        strong = np.fmin(given.p_values(self.common, residual_df)[0], p[0]) < self.refit_below
        flag = np.where(given.usable.all(axis=1), 0, _COLLINEAR).astype(np.uint8)
        flag[self._refit(np.flatnonzero(strong), block.centred, rotated, given, found)] = NOT_CONVERGED
        if self.calibrated is None and self.method != "p3d":
            p = p_wald
        df = given.usable.sum(axis=1)
        found["lrt"][df == 0] = np.nan
        result |= {"p": p, "df": df, "flag": flag, "refitted": strong & (flag != NOT_CONVERGED)}
        return result | {name: values.T for name, values in found.items()}

    def _refit(
        self, strong: np.ndarray, centred: Floats, rotated: Floats, given: Effects, found: Arrays
    ) -> Mask:
        """Replace the estimates of the ``strong`` markers in ``found``, and mark those that failed."""
        failed, twins = np.zeros(len(rotated), bool), dict[bytes, list[int]]()
        for marker in strong:
            twins.setdefault(centred[marker].tobytes(), []).append(marker)
        for same in twins.values():
            marker = rotated[same[0]], given.usable[same[0]]
            try:
                effects, reml = self.reml.refit(*marker)
                # The marker moves ML's covariances much as it moved REML's.
                start = self.ml.null.covariances + reml.covariances - self.reml.null.covariances
                inside = (
                    np.linalg.eigvalsh(start / np.outer(reml.traits.units, reml.traits.units)) > 0
                ).all()
                loglik = self.ml.refit(*marker, start if inside else None)[1].loglik
            except (InputError, np.linalg.LinAlgError):
                failed[same] = True
                continue
            found["beta"][same], found["se"][same] = effects.beta, effects.se
            found["p_wald"][same] = effects.p_values(self.common).T
            found["lrt"][same] = max(0, 2 * (loglik - self.ml.null.loglik))
        return failed

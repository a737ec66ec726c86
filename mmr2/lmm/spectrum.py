"""The eigendecomposition that makes V diagonal, and the allowed range of λ = σg²/σe²."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mmr2.arrays import Floats
from mmr2.compute import products
from mmr2.compute.memory import HUGE_MATRIX_ROWS
from mmr2.lmm.records import Records

MAX_SCALED_RATIO = 1e5
# With an indefinite K, V turns singular at λ = 1/|min d|; stop just short of it.
DEFINITE_MARGIN = 0.99


def _trace_and_sum(matrix: Floats, records: Records) -> tuple[float, float]:
    counts = records.counts.astype(float)
    return float(matrix.diagonal() @ counts), float(counts @ matrix @ counts)


def mean_direction_shift(kinship: Floats, records: Records) -> float:
    """The constant that keeps the ML likelihood of a centred K bounded: max(0, trace − sum) / n² of ZKZ'."""
    trace, total = _trace_and_sum(kinship, records)
    return max(0.0, trace - total) / len(records) ** 2


def variance_scale(matrix: Floats, records: Records) -> float:
    """The expected sample variance of Zu when Var(u) is ``matrix``."""
    trace, total = _trace_and_sum(matrix, records)
    return (trace - total / len(records)) / (len(records) - 1)


def weighted_grams(columns: Floats, weights: Floats) -> Floats:
    """X′WX of ``columns`` (rows, c) for each of the diagonals ``weights`` (J, rows)."""
    across = np.ascontiguousarray(columns.T)
    return np.array([(across * each) @ across.T for each in weights])


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Var(y) = σe²(R + λ ZMZ') in the basis where it is diagonal.

    With D = Z'R⁻¹Z, ``values`` and ``vectors`` decompose D^½ M D^½. Contrasts within individuals have
    eigenvalue zero and are never stored, so the cost follows individuals, not records.
    ``vectors`` is None when M is diagonal, and ``scale`` is zero when there is no random effect.
    """

    values: Floats
    vectors: Floats | None
    scale: float
    records: Records

    @classmethod
    def of(cls, matrix: Floats, records: Records) -> "Spectrum":
        root = np.sqrt(records.total_weights)
        scaled = matrix * root
        scaled *= root[:, None]
        if len(scaled) >= HUGE_MATRIX_ROWS:
            values, vectors = np.linalg.eigh(scaled)
        else:
            # The transpose is Fortran-ordered, so LAPACK works in place.
            values, vectors = linalg.eigh(scaled.T, overwrite_a=True, check_finite=False, driver="evd")
        return cls(values, vectors, variance_scale(matrix, records), records)

    @classmethod
    def of_identity(cls, records: Records) -> "Spectrum":
        n, counts = len(records), records.counts.astype(float)
        return cls(records.total_weights, None, (n - float(counts @ counts) / n) / (n - 1), records)

    @classmethod
    def of_nothing(cls, records: Records) -> "Spectrum":
        return cls(np.zeros(records.n_individuals), None, 0.0, records)

    @property
    def bounds(self) -> tuple[float, float]:
        """No eigenvalue lies outside these."""
        return float(self.values.min()), float(self.values.max())

    @property
    def gaps(self) -> Floats:
        """(eigenvalues, k) rotated indicators of individuals who are in the basis but have no record."""
        return np.empty((len(self.values), 0))

    def log_det_change(self, ratios: Floats) -> Floats:
        """What leaving out the ``gaps`` adds to log|I + λM|."""
        return np.zeros_like(ratios)

    @property
    def max_ratio(self) -> float:
        if self.scale == 0:
            return 0.0
        lowest = self.bounds[0]
        limit = MAX_SCALED_RATIO / self.scale
        return min(limit, DEFINITE_MARGIN / -lowest) if lowest < 0 else limit

    def heritability(self, ratio: Floats, share: float) -> Floats:
        """h² at each λ, when ``share`` of M is K at unit scale."""
        return np.asarray(ratio * share / (1 + ratio * self.scale))

    def rotate(self, columns: Floats) -> Floats:
        """Values of individuals (individuals, k) in the eigenbasis."""
        scaled = columns * np.sqrt(self.records.total_weights)[:, None]
        return scaled if self.vectors is None else self.vectors.T @ scaled

    def unrotate(self, columns: Floats) -> Floats:
        scaled = columns if self.vectors is None else self.vectors @ columns
        return np.asarray(scaled / np.sqrt(self.records.total_weights)[:, None])

    def rotate_markers(self, markers: Floats, means: Floats | None = None) -> Floats:
        """``rotate`` for a (markers, individuals) block, in the block's own precision.

        Centred calls rotate faster when given with the ``means`` that were taken from them.
        """
        if markers.dtype != np.float32:
            return self.rotate(markers.T).T
        if self.vectors is None:
            return markers * np.sqrt(self.records.total_weights).astype(np.float32)
        rotation = self.single_precision_rotation
        return markers @ rotation if means is None else products.times(markers, means, rotation)

    def turn_back(self, rows: Floats) -> Floats:
        """Rows in the eigenbasis, turned so that each coordinate is an individual."""
        if self.vectors is None:
            return rows
        if rows.dtype != np.float32:
            return rows @ self.vectors.T
        root = np.sqrt(self.records.total_weights).astype(np.float32)
        return np.asarray(rows @ self.single_precision_rotation.T / root)

    def by_individual(self, white: Floats, ratio: float) -> Floats:
        """Rows that were whitened at ``ratio`` in the eigenbasis, as the symmetric root of V⁻¹ gives them."""
        return self.turn_back(white)

    def diagonal(self, values: Floats) -> Floats:
        """That of the matrix with these eigenvalues."""
        return values if self.vectors is None else self.vectors**2 @ values

    @cached_property
    def single_precision_rotation(self) -> Floats:
        assert self.vectors is not None
        rotation = self.vectors.astype(np.float32)
        rotation *= np.sqrt(self.records.total_weights)[:, None].astype(np.float32)
        return rotation

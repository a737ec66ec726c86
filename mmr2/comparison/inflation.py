"""How well each model is calibrated, from a sample of the markers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.io.genotypes.dosages import ArrayDosages
from mmr2.lmm.model import MixedModel
from mmr2.markers import MarkerSet
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import marker_tests
from mmr2.scanning.significance import inflation

_QQ_POINTS = 150


@dataclass(frozen=True)
class Calibration:
    """λGC over ``markers`` tests, and the p-values at some ``ranks``, which are enough for a QQ plot."""

    inflation: float
    markers: int
    ranks: Ints
    p_values: Floats

    @classmethod
    def of(cls, p_values: Floats) -> "Calibration":
        tested = np.sort(p_values[~np.isnan(p_values)])
        count = len(tested)
        ranks = np.unique(np.geomspace(1, max(count, 1), _QQ_POINTS).round().astype(int))[:count]
        return cls(inflation(tested), count, ranks, tested[ranks - 1])


@dataclass(frozen=True, eq=False)
class MarkerSample:
    """At most ``size`` markers, evenly spaced in the order of the genotypes, read once for all traits."""

    markers: MarkerSet
    size: int
    testing: ScanOptions
    threads: int | None

    @property
    def rows(self) -> Ints:
        return np.linspace(0, self.markers.n_markers - 1, self.size).round().astype(int)

    @cached_property
    def _markers(self) -> MarkerSet:
        markers = self.markers
        if markers.n_markers <= self.size:
            return markers
        dosages = ArrayDosages(np.concatenate([markers.read(row, row + 1) for row in self.rows.tolist()]))
        return replace(markers, dosages=dosages, samples=np.arange(markers.n_individuals), include=None)

    def calibrate(self, problem: Problem, models: Mapping[Model, MixedModel]) -> dict[str, Calibration]:
        ordered = dict(sorted(models.items(), key=lambda item: item[1].share))
        markers = self._markers.among(problem.data.rows)
        # The work is too small to send to a cluster.
        runner = Runner(self.threads)
        *_, p_values = marker_tests(markers, list(ordered.values()), self.testing, runner, "Inflation")
        return {model.name: Calibration.of(p) for model, p in zip(ordered, p_values, strict=True)}

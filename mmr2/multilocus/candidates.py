"""The few thousand markers that a search works on, so that its rounds need no pass over the genotypes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.io.genotypes.dosages import ArrayDosages
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.model import MixedModel
from mmr2.markers import PASSED, MarkerSet
from mmr2.scanning.held import filled_from_genome

CANDIDATES = 2000
"""Each ranking of the markers gives this many."""
_CELLS_PER_TASK = 1 << 20
_ROWS_PER_READ = 32


@dataclass(frozen=True, eq=False)
class Candidates:
    """Markers in memory. A search names them by their index here."""

    rows: Ints
    """Of the study's marker table."""
    markers: MarkerSet
    _filled: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, markers: MarkerSet, rows: Ints) -> "Candidates":
        calls = ArrayDosages(_read(markers, rows))
        return cls(
            rows, MarkerSet(calls, np.arange(markers.n_individuals), markers.ploidy, maf=0, max_missing=1)
        )

    def joined_by(self, markers: MarkerSet, rows: Ints) -> "Candidates":
        """With further rows at the end. Those here keep their index and their predicted calls."""
        more = np.setdiff1d(rows, self.rows)
        calls = ArrayDosages(np.vstack([self.markers.read(0, len(self.rows)), _read(markers, more)]))
        return Candidates(np.append(self.rows, more), replace(self.markers, dosages=calls), self._filled)

    @cached_property
    def centred(self) -> Floats:
        return self.markers.block(0, len(self.rows)).centred

    def held(self, chosen: Sequence[int]) -> Floats:
        """(individuals, chosen) covariates, with missing calls predicted from the candidates in LD."""
        if new := [index for index in chosen if index not in self._filled]:
            self._filled.update(
                zip(new, filled_from_genome(self.markers, np.array(new), Runner(1)), strict=True)
            )
        return np.array([self._filled[index] for index in chosen]).reshape(-1, self.markers.n_individuals).T


def _read(markers: MarkerSet, rows: Ints) -> Floats:
    """Of ascending ``rows``. Those that lie close together come from one read."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows // _ROWS_PER_READ)) + 1)
    return np.vstack([markers.read(int(run[0]), int(run[-1]) + 1)[run - run[0]] for run in runs])


def promising_rows(markers: MarkerSet, model: MixedModel, runner: Runner) -> Ints:
    """The markers that correlate best with the trait's residuals, with kinship and without.

    The pass needs no rotation. With kinship alone it would miss markers that follow the families.
    """
    residuals = [
        _weighted_residuals(each)
        for each in (model, replace(model, effects=model.effects.without_kinship, optimum=None))
    ]
    job = partial(_correlations, markers, np.array(residuals, np.float32))
    spans = markers.spans(max(1, _CELLS_PER_TASK // markers.n_individuals))
    rows, sizes = (
        np.concatenate(each, axis=-1)
        for each in zip(*runner.map(job, spans, "Choosing candidates"), strict=True)
    )
    return np.unique(rows[np.argsort(-sizes, kind="stable")[:, :CANDIDATES]])


def _weighted_residuals(model: MixedModel) -> Floats:
    """Z′V⁻¹(y − Xβ̂), whose product with a marker is its score."""
    test, count = (
        LinearTest.of(model.spectrum, model.full_rank_x, model.y),
        model.effects.records.n_individuals,
    )
    by_individual = model.spectrum.unrotate((test.residual * test.root)[:count, None])[:, 0]
    return np.asarray(by_individual * model.effects.records.total_weights)


def _correlations(markers: MarkerSet, residuals: Floats, start: int, stop: int) -> tuple[Ints, Floats]:
    block = markers.block(start, stop)
    lengths = np.sqrt(np.einsum("mi,mi->m", block.centred, block.centred))
    products = np.array([block.centred @ each for each in residuals])
    return start + np.flatnonzero(block.status == PASSED), np.abs(products) / np.maximum(lengths, 1e-6)

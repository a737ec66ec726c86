"""What the iterative engine adds to a comparison: Monte Carlo standard errors, and its own inflation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.comparison.inflation import Calibration, MarkerSample
from mmr2.compute.runner import Runner
from mmr2.io.types import Dosages
from mmr2.lmm.iterative.model import IterativeModel
from mmr2.lmm.iterative.operator import WIDTH
from mmr2.lmm.model import MixedModel
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.models.regions import overlap_regions
from mmr2.models.statistics import r2_lr
from mmr2.scanning.blocks import join
from mmr2.scanning.iterative.blocks import Screen, ScreenJob, of_screen, sample_markers
from mmr2.scanning.iterative.solver import calibration


def standard_errors(built: Mapping[Model, IterativeModel]) -> tuple[dict[Model, dict[str, float]], ...]:
    """The further columns of the model table and of the overlap table. The models share their probes."""
    noise = {
        model: 2 * (1 - r2_lr(each.fit)) / each.fit.n * each.loglik_noise for model, each in built.items()
    }
    models = {
        model: {
            "loglik_mc_se": _length(each.loglik_noise),
            "r2_lr_mc_se": _length(noise[model]),
            "h2_mc_se": each.fit.h2 * (1 - each.fit.h2) * each.log_ratio_error(restricted=False),
        }
        for model, each in built.items()
    }
    overlaps = {}
    for model in filter(lambda model: model.has_overlap, built):
        regions = [overlap_regions(0, *pair) for pair in zip(noise[model.kinship], noise[model], strict=True)]
        overlaps[model] = {f"{name}_mc_se": _length([each[name] for each in regions]) for name in regions[0]}
    return models, overlaps


def _length(noise: Floats | list[float]) -> float:
    return float(np.linalg.norm(noise))


@dataclass(frozen=True, eq=False)
class IterativeSample(MarkerSample):
    """The markers are read again for each trait, since they would take too much memory."""

    seed: int

    def calibrate(self, problem: Problem, models: Mapping[Model, MixedModel]) -> dict[str, Calibration]:
        markers = problem.markers
        if markers.n_markers > self.size:
            markers = replace(markers, dosages=_Chosen(markers.dosages, self.rows), include=None)
        sample, screens = sample_markers(markers, self.seed, WIDTH), []
        for built in models.values():
            assert isinstance(built, IterativeModel)
            screens.append(
                Screen(calibration(problem, built, self.testing).test).fitted(built.effects, sample)
            )
        job = ScreenJob(markers, screens)
        results = join(list(Runner(self.threads, None, job.task_bytes).map(job, job.spans, "Inflation")))
        return {
            model.name: Calibration.of(of_screen(results, index)["p"]) for index, model in enumerate(models)
        }


@dataclass(frozen=True, eq=False)
class _Chosen:
    dosages: Dosages
    rows: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.dosages.shape[1]

    def read(self, start: int, stop: int, samples: Ints | None = None) -> Floats:
        return np.concatenate(
            [self.dosages.read(row, row + 1, samples) for row in self.rows[start:stop].tolist()]
        )

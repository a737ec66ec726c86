"""The default test of each marker, without a result table: for steps that need only the p-values."""

from collections.abc import Sequence

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.lmm.kernel import MarkerKernel
from mmr2.lmm.likelihood import RotatedModel
from mmr2.lmm.model import MixedModel
from mmr2.markers import MarkerSet
from mmr2.scanning.blocks import Batch, ScanJob, join
from mmr2.scanning.options import ScanOptions


def marker_lrts(
    markers: MarkerSet, models: Sequence[MixedModel], runner: Runner, label: str
) -> tuple[Ints, Floats]:
    """The rows of the markers that pass the filters, and (models, rows) likelihood-ratio statistics.

    Neighbours in ``models`` with the same random effects share one rotation.
    """
    rotated = [RotatedModel.of(model.spectrum, model.full_rank_x, model.y[:, None]) for model in models]
    batches = [
        Batch(MarkerKernel(each, "ml"), model.share) for each, model in zip(rotated, models, strict=True)
    ]
    job = ScanJob(markers, batches, ScanOptions())
    results = join(list(runner.map(job, markers.spans(job.task_size), label)))
    return results["row"], results.get("lrt", np.empty((len(models), 0))).astype(float)

"""The additive test of each marker, without a result table: for steps that need only the p-values."""

from collections.abc import Sequence

import numpy as np

from mmr2.arrays import Floats, Ints
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.lmm.calibrated.steps import Calibrated, suits_logistic
from mmr2.lmm.model import MixedModel
from mmr2.markers import MarkerSet
from mmr2.scanning.blocks import Batch, ScanJob, join
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.table import p_values


def calibration(model: MixedModel, options: ScanOptions, held: Floats | None = None) -> Calibrated | None:
    """The model's calibrated test, if ``options`` ask for one."""
    if not options.calibrated:
        return None
    if options.family == "binomial" and not suits_logistic(model):
        count = len(np.unique(model.y))
        why = f"has {count:,} values" if count != 2 else "has weights or repeated records"
        raise InputError(
            f"--family binomial needs a trait of two values, with one record for each individual and no "
            f"--weights, but this one {why}. Leave out --family."
        )
    return Calibrated.of(model, options.family, held)


def marker_tests(
    markers: MarkerSet, models: Sequence[MixedModel], options: ScanOptions, runner: Runner, label: str
) -> tuple[Ints, Floats, Floats]:
    """The rows of the markers that pass the filters, and (models, rows) likelihood ratios and p-values.

    Neighbours in ``models`` with the same random effects share one rotation.
    """
    job = ScanJob(
        markers, [Batch.of([model], options, [calibration(model, options)]) for model in models], options
    )
    results = join(list(runner.map(job, markers.spans(job.task_size), label)))
    if "lrt" not in results:
        return results["row"], np.empty((len(models), 0)), np.empty((len(models), 0))
    p = [
        p_values(
            {name: results[name][index] for name in results.keys() & {"statistic", "p"}}
            | {"n": np.array(model.fit.n), "baseline_df": np.array(model.fit.n - model.fit.rank)}
        )
        for index, model in enumerate(models)
    ]
    return results["row"], results["lrt"].astype(float), np.array(p)

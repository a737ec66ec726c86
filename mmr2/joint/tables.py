"""The tables of a joint comparison."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mmr2.joint.sample import JOINT, Sample
from mmr2.joint.solver import JointProblem
from mmr2.lmm.multitrait.correlations import Components
from mmr2.models.model import Model
from mmr2.models.regions import OVERLAP_REGIONS, overlap_regions

_MIXES = {"genetic": (1, 0), "residual": (0, 1), "phenotypic": (1, 1)}


def trait_table(sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "trait": sample.names,
            "n": sample.observed.sum(axis=0),
            "mean": np.nanmean(sample.y, axis=0),
            "sd": np.nanstd(sample.y, axis=0, ddof=1),
            "common_scale": sample.common,
            "transform": [data.transform for data in sample.each],
        }
    )


def model_table(joint: JointProblem, models: Sequence[Model]) -> pd.DataFrame:
    observed, rows = joint.sample.observed, []
    n, t = observed.shape
    for model in models:
        fit = joint.ml(model)
        covariances = np.triu(observed.T @ observed).sum() + bool(model.random) * t * (t + 1) // 2
        count = int(fit.traits.ranks.sum() + covariances)
        rows.append(
            {
                "trait": JOINT,
                "model": model.name,
                "n": n,
                "loglik": fit.loglik,
                "aic": 2 * count - 2 * fit.loglik,
                "bic": count * math.log(n) - 2 * fit.loglik,
                "r2_lr": joint.r2_lr(fit.loglik),
                "n_parameters": count,
                "loglik_reml": joint.built(model).reml.loglik,
            }
        )
    return pd.DataFrame(rows)


def overlap_table(table: pd.DataFrame, models: Sequence[Model]) -> pd.DataFrame:
    r2, rows = table.set_index("model")["r2_lr"], []
    for model in (each for each in models if each.has_overlap):
        regions = overlap_regions(*(r2[part.name] for part in (model.structure, model.kinship, model)))
        rows.append({"trait": JOINT, "structure": model.structure.name} | regions)
    return pd.DataFrame(rows, columns=["trait", "structure", *OVERLAP_REGIONS])


def correlation_table(sample: Sample, fits: Mapping[Model, Components]) -> pd.DataFrame:
    cells, tables = np.triu_indices(len(sample.names), 1), []
    observed = sample.observed.astype(int)
    for model, fit in fits.items():
        columns = _pairs(sample, model, cells)
        for name, mix in _MIXES.items():
            columns[name], columns[f"{name}_se"] = (each[cells] for each in fit.correlations(mix))
        columns["observed"] = pd.DataFrame(sample.y).corr(min_periods=3).to_numpy()[cells]
        tables.append(pd.DataFrame(columns | {"n": (observed.T @ observed)[cells]}))
    return pd.concat(tables, ignore_index=True)


def covariance_table(sample: Sample, fits: Mapping[Model, Components], kinship_scale: float) -> pd.DataFrame:
    """Vg multiplies K as it was given. A trait's row with itself has its variances and h²."""
    cells, tables = np.triu_indices(len(sample.names)), []
    for model, fit in fits.items():
        columns, present = _pairs(sample, model, cells), 1 if model.random else np.nan
        for name, scale in (("genetic", present * kinship_scale), ("residual", 1)):
            columns[name], columns[f"{name}_se"] = (
                each[cells] / scale for each in fit.covariances(_MIXES[name])
            )
        for name, values in zip(("h2", "h2_se"), fit.heritabilities, strict=True):
            columns[name] = np.where(cells[0] == cells[1], present * values[cells[0]], np.nan)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _pairs(sample: Sample, model: Model, cells: Sequence[np.ndarray]) -> dict[str, object]:
    names = np.array(sample.names, object)
    return {"model": model.name, "trait_1": names[cells[0]], "trait_2": names[cells[1]]}

"""scores.tsv and measures.tsv: how much each score explains."""

import math
from typing import Any

import pandas as pd

from mmr2.arrays import Floats
from mmr2.liability import Liability
from mmr2.progress import track
from mmr2.scores.binary import MEASURES, Measures, binary_measures
from mmr2.scores.delta import Columns
from mmr2.scores.intervals import clipped, wishart_se
from mmr2.scores.sample import Sample
from mmr2.scores.scales import expected_r2

CONSTANT, IN_COVARIATES, REDUNDANT = "constant", "in_covariates", "redundant"
NEGATIVE, SEPARATION, ABOVE_ONE = "negative", "separation", "liability_above_one"

_CORE = ["score", "n", "r2", "se", "lower", "upper", "p_value"]
_BINARY = [name for name in MEASURES if name != "r2"]
_BINARY += ["se_liability", "lower_liability", "upper_liability", "n_cases"]
_PARTS = ("null", "full", "incremental")

Row = dict[str, Any]


def score_tables(sample: Sample, model: Liability | None) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A row for each score and, for cases and controls, a row for each score and measure."""
    rows, measures = [], []
    null = None if sample.cases is None else _measure(sample, sample.cases, (), model)
    for name, scores in track(sample.models.items(), "Scores", len(sample.models)):
        row, flags = {"score": name, "n": sample.n}, _flags(sample, scores)
        if sample.cases is not None:
            row["n_cases"] = int(sample.cases.sum())
        if sample.rank(scores):
            row |= _linear_columns(sample, scores)
            if sample.cases is not None and null is not None:
                full, fraction = _measure(sample, sample.cases, scores, model), float(sample.cases.mean())
                row |= _binary_columns(null, full) | _liability_interval(row, model, fraction)
                measures += _measure_rows(name, null, full, model, fraction)
                flags += [SEPARATION] * full.separated
                flags += [ABOVE_ONE] * (model is not None and not full.values["r2_liability"] <= 1)
        rows.append(row | {"flag": ";".join(flags)})
    return pd.DataFrame(rows, columns=_columns(sample)), None if null is None else pd.DataFrame(measures)


def _columns(sample: Sample) -> list[str]:
    binary, parts = sample.cases is not None, []
    if sample.covariates:
        parts = [f"{scale}_{part}" for scale in ["r2"] + ["r2_liability"] * binary for part in _PARTS]
        parts += ["auc_null"] * binary
    return [*_CORE, *_BINARY * binary, *parts, "p_lrt", "se_wishart", "flag"]


def _flags(sample: Sample, scores: Columns) -> list[str]:
    if not sample.rank(scores):
        return [IN_COVARIATES if sample.correlations.basis(scores) else CONSTANT]
    if sample.rank(scores) < len(scores):
        return [REDUNDANT]
    falling = len(scores) == 1 and sample.correlations.slopes(sample.covariates + scores)[scores[0]] < 0
    return [NEGATIVE] * bool(falling)


def _linear_columns(sample: Sample, scores: Columns) -> Row:
    gain = sample.gain(scores)
    return clipped(gain.interval)._asdict() | {
        "r2": gain.value,
        "p_value": gain.p_value,
        "p_lrt": gain.p_lrt,
        "se_wishart": math.nan
        if sample.covariates
        else wishart_se(gain.value, sample.n, sample.rank(scores)),
        "r2_null": sample.null_r2,
        "r2_full": sample.r2(scores),
        "r2_incremental": gain.value,
    }


def _measure(sample: Sample, cases: Floats, scores: Columns, model: Liability | None) -> Measures:
    basis = sample.correlations.basis(sample.covariates + scores)
    return binary_measures(cases, sample.values[:, basis], model)


def _binary_columns(null: Measures, full: Measures) -> Row:
    gains = {name: full.values[name] - null.values[name] for name in MEASURES if name not in ("auc", "r2")}
    return gains | {
        "auc": full.values["auc"],
        "auc_null": null.values["auc"],
        "r2_liability_null": null.values["r2_liability"],
        "r2_liability_full": full.values["r2_liability"],
        "r2_liability_incremental": gains["r2_liability"],
    }


def _liability_interval(row: Row, model: Liability | None, fraction: float) -> Row:
    if model is None:
        return {}
    null = row["r2_null"]
    limits = {
        f"{end}_liability": model.to_liability(null + row[end], fraction) - model.to_liability(null, fraction)
        for end in ("lower", "upper")
    }
    return limits | {"se_liability": row["se"] * model.slope(row["r2_full"], fraction)}


def _measure_rows(
    score: str, null: Measures, full: Measures, model: Liability | None, fraction: float
) -> list[Row]:
    explained, expected = full.values["r2_liability"], {}
    if model is not None and explained <= 1:
        expected = expected_r2(explained, prevalence=model.prevalence, case_fraction=fraction)
    return [
        {
            "score": score,
            "measure": name,
            "null": null.values[name],
            "full": full.values[name],
            "incremental": full.values[name] - null.values[name],
            "expected": expected.get(name, math.nan),
        }
        for name in MEASURES
        if name != "auc"
    ]

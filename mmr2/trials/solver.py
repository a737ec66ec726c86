"""From a trait's first stage to its tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mmr2.arrays import Floats
from mmr2.lmm.search import Optimum
from mmr2.lmm.sparse.equations import Equations
from mmr2.lmm.sparse.likelihood import Solution
from mmr2.notes import Note, warning
from mmr2.study.first_stage.fit import FirstStage, likelihood_of, line_errors
from mmr2.study.first_stage.plots import RESIDUAL
from mmr2.study.transform import UNTRANSFORMED
from mmr2.wording import counted, listed

OUTLIER_LEVEL = 0.05
"""For all of a trait's plots together."""
RESIDUAL_COLUMNS = (
    "trait",
    "id",
    "record",
    "environment",
    "value",
    "adjusted",
    "fitted",
    "residual",
    "studentised",
    "outlier",
)
_SHOWN_OUTLIERS = 5
# Of the largest residual variance to the smallest, among environments with enough plots to tell.
_UNEQUAL, _ENOUGH_PLOTS = 9, 30


class Tables(NamedTuple):
    lines: pd.DataFrame
    variances: pd.DataFrame
    trials: pd.DataFrame
    terms: pd.DataFrame
    residuals: pd.DataFrame


def solve(stage: FirstStage) -> tuple[Tables, list[Note]]:
    plots, reml, likelihood = stage.plots, stage.reml, stage.likelihood()
    solution, places, genetic = likelihood.at(reml.values), likelihood.equations.places[0], reml.values[0]
    pev, own = (each * (genetic > 0) for each in line_errors(solution, places))
    lines = {
        "id": plots.line.labels,
        "records": np.bincount(plots.line.levels),
        "blue": stage.means["blue"].to_numpy(),
        "se": stage.means["se"].to_numpy(),
        "blup": solution.effects[places] if genetic else 0.0,
        "pev": pev,
        "reliability": np.maximum(1 - pev / genetic, 0) if genetic else 0.0,
        "weight": stage.means["weight"].to_numpy(),
    }
    residuals = _residuals(stage, solution, likelihood.equations)
    del solution, likelihood
    terms, ml = _terms(stage)
    on_ratio_scale = stage.transform == UNTRANSFORMED and stage.y.min() >= 0
    summary = {
        "records": len(plots),
        "lines": len(plots.line),
        "environments": 1 if plots.environment is None else len(plots.environment),
        "mean": stage.y.mean(),
        "cv": 100 * np.sqrt(reml.values[-1]) / stage.y.mean() if on_ratio_scale else np.nan,
        # Cullis, Smith and Coombes (2006); Piepho and Möhring (2007).
        "h2_cullis": max(1 - own.mean() / genetic, 0) if genetic else 0.0,
        "h2_piepho": genetic / (genetic + stage.difference_variance / 2),
        "sed": np.sqrt(stage.difference_variance),
        "r2_lr": terms["r2_lr"].iloc[-1],
        "outliers": int(residuals["outlier"].sum()),
        "transform": stage.transform,
    }
    variances = pd.concat([_variances(stage, "REML", reml), _variances(stage, "ML", ml)])
    tables = Tables(pd.DataFrame(lines), variances, pd.DataFrame([summary]), terms, residuals)
    for table in tables:
        table.insert(0, "trait", plots.trait)
    return tables, [*stage.notes, *_notes(stage, residuals)]


def _variances(stage: FirstStage, method: str, best: Optimum) -> pd.DataFrame:
    names, shares = [*(term.name for term in stage.random), RESIDUAL], best.values / best.values.sum()
    return pd.DataFrame(
        {"method": method, "term": names, "variance": best.values, "se": best.se, "share": shares}
    )


def _residuals(stage: FirstStage, solution: Solution, equations: Equations) -> pd.DataFrame:
    """Less every effect, lines' BLUPs included, and over their own standard errors."""
    plots, variance = stage.plots, stage.reml.values[-1] / stage.plots.weights
    left = variance - solution.variances(equations.design)
    # A plot alone in a level of a fixed factor is fitted exactly.
    studentised = solution.residuals / np.sqrt(np.where(left > 1e-8 * variance, left, np.nan))
    nuisance = np.zeros(len(solution.effects), bool)
    for term, places in zip(stage.random, equations.places, strict=False):
        nuisance[places] = not (term.within(plots.line) or plots.line.within(term))
    environment = plots.environment
    table = pd.DataFrame(
        {
            "id": plots.values.index,
            "record": plots.records + 1,
            "environment": None if environment is None else environment.labels[environment.levels],
            "value": stage.y,
            "adjusted": stage.y - equations.design @ (solution.effects * nuisance),
            "fitted": stage.y - solution.residuals,
            "residual": solution.residuals,
            "studentised": studentised,
            "outlier": np.abs(studentised) > outlier_limit(len(plots)),
        }
    )
    layout = plots.layout.reset_index(drop=True)
    if environment is not None and environment.name == "environment":
        layout = layout.drop(columns="environment")
    return table.join(layout.rename(columns={name: f"{name} (input)" for name in RESIDUAL_COLUMNS}))


def outlier_limit(plots: int) -> float:
    """Bonferroni's, for studentised residuals."""
    return float(-special.ndtri(OUTLIER_LEVEL / 2 / plots))


def _terms(stage: FirstStage) -> tuple[pd.DataFrame, Optimum]:
    """R²LR as the terms join in turn, each model by ML, and the fit of the last."""
    plots, fixed, line = stage.plots, stage.fixed, stage.plots.line
    order = sorted(stage.random, key=lambda term: (term.within(line), term.within(line) and term is not line))
    steps = [
        (name, "fixed", fixed.terms.isin([fixed.terms[0], *fixed.names[: k + 1]]), 0)
        for k, name in enumerate(fixed.names)
    ]
    steps += [(term.name, "random", np.ones(len(fixed.terms), bool), k + 1) for k, term in enumerate(order)]
    last = likelihood_of(plots, stage.y, [], fixed.x[:, :1], restricted=False).maximum()
    null, logliks = last.loglik, []
    known = dict(zip(stage.random, stage.reml.values, strict=False))
    for _, _, columns, count in steps:
        likelihood = likelihood_of(plots, stage.y, order[:count], fixed.x[:, columns], restricted=False)
        # Until a term joins, its variance is in the residual.
        start = [known[term] for term in order[:count]]
        best = likelihood.maximum(np.array([*start, stage.reml.values.sum() - sum(start)]) if count else None)
        if count and best.loglik < last.loglik - 1e-7:
            best = likelihood.maximum(np.insert(last.values, -1, 0))
        logliks.append((last := best).loglik)
    r2 = _r2_lr(np.maximum.accumulate([null, *logliks]) - null, len(plots))
    table = pd.DataFrame([step[:2] for step in steps], columns=["term", "kind"])
    back = [*map(order.index, stage.random), -1]
    ml = Optimum(last.values[back], last.loglik, last.information[np.ix_(back, back)], last.free[back])
    return table.assign(loglik=logliks, r2_lr=r2[1:], r2_lr_gain=np.diff(r2)), ml


def _r2_lr(gains: Floats, count: int) -> Floats:
    return np.asarray(-np.expm1(-2 * gains / count))


def _notes(stage: FirstStage, residuals: pd.DataFrame) -> Iterator[Note]:
    if not stage.reml.values[0]:
        yield Note("The variance among lines is estimated at 0, and so are H² and every BLUP.")
    if own := [name for name in stage.plots.line_covariates if name in stage.fixed.names]:
        yield warning(
            f"Constant within lines, and so confounded with them: {listed(own)}. The adjusted means include "
            "these effects, while BLUPs and H² are net of them.",
            "That suits a property of the lines. If it is a place, the design is disconnected: compare lines "
            "within one level only.",
        )
    far = residuals[residuals["outlier"]].sort_values("studentised", key=abs, ascending=False)
    if len(far):
        named = ", ".join(
            f"{row.id!r} in record {row.record} ({row.value:.6g})"
            for row in far.head(_SHOWN_OUTLIERS).itertuples()
        )
        more = f" and {len(far) - _SHOWN_OUTLIERS:,} more" * (len(far) > _SHOWN_OUTLIERS)
        text = f"{counted(len(far), 'outlying plot')}, analysed with the rest: {named}{more}."
        yield warning(text, "Check the field book, and set a wrong value to missing.")
    squares = (residuals["studentised"] ** 2).groupby(residuals["environment"])
    spreads = squares.mean()[squares.count() >= _ENOUGH_PLOTS]
    if len(spreads) and spreads.max() > _UNEQUAL * spreads.min():
        yield warning(
            f"Residuals spread {np.sqrt(spreads.max() / spreads.min()):.1f} times as widely in "
            f"{spreads.idxmax()!r} as in {spreads.idxmin()!r}, but the model has one residual variance.",
            "Try --transform log, or give the noisy plots less weight with --weights.",
        )

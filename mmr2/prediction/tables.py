"""The tables of a prediction, one trait at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Mask
from mmr2.models.model import Model
from mmr2.prediction.ability import Validation
from mmr2.prediction.solver import TraitPredictions


def _with_limits(name: str) -> list[str]:
    return [name, f"{name}_se", f"{name}_lower", f"{name}_upper"]


_ABILITY = [
    *("trait", "model", "n", "r2_lr", "h2_reml", "folds", "n_held_out", *_with_limits("ability")),
    *("ability_within_folds", "r_pooled", "rmse", *_with_limits("slope"), *_with_limits("bias")),
    *("structure", "structure_ability", *_with_limits("gain"), "transform"),
]
_FOLD_FITS = ["trait", "model", "fold", "n_train", "n", "var_genetic", "var_residual", "h2", "pcs", "ability"]


def _observed(found: TraitPredictions) -> Floats:
    return found.data.records.means(found.data.y[:, None])[:, 0]


def prediction_table(found: TraitPredictions, individuals: pd.Index) -> pd.DataFrame:
    def for_everyone(values: Floats | pd.Categorical) -> pd.Series:
        return pd.Series(values, found.data.rows).reindex(range(len(individuals)))

    observed, fold = for_everyone(_observed(found)), for_everyone(found.fold).astype("string")
    return pd.concat(
        pd.DataFrame(
            {"trait": found.data.name, "model": model.name, "id": individuals, "observed": observed}
            | {"gebv": each.gebv, "pev": each.pev, "reliability": each.reliability}
            | {"predicted": each.predicted, "fold": fold}
            | {"predicted_out_of_fold": for_everyone(found.held_out[model][0])}
            | ({} if each.reliability_error is None else {"reliability_mc_se": each.reliability_error})
        )
        for model, each in found.estimates.items()
    )


def variance_table(found: TraitPredictions, kinships: Sequence[str]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"trait": found.data.name, "model": model.name, "structure": model.structure.name}
            | {"kinships": "+".join(kinships) if model.random else "none", "method": "REML"}
            | {"term": [*(kinships if model.random else ()), *["line"] * found.data.line_effect, "residual"]}
            | {"variance": each.reml.values, "se": each.reml.se, "share": each.shares}
        )
        for model, each in found.estimates.items()
    )


def _validation(found: TraitPredictions, among: Mask) -> Validation:
    covariates = found.covariates.rows.to_numpy()[found.data.rows]
    return Validation(_observed(found)[among], covariates[among], np.asarray(found.fold.codes[among], int))


def fold_table(found: TraitPredictions) -> pd.DataFrame:
    table = pd.DataFrame(found.fold_fits, columns=_FOLD_FITS).assign(trait=found.data.name)
    abilities = []
    for fold in table["fold"].unique():
        validation = _validation(found, held := np.asarray(found.fold == fold))
        abilities += [validation.ability(merit[held]).value for _, merit in found.held_out.values()]
    order = {model.name: place for place, model in enumerate(found.estimates)}
    table = table.assign(ability=np.array(abilities, float))
    return table.sort_values("model", key=lambda names: names.map(order), kind="stable")


def ability_table(found: TraitPredictions, kinship_count: int) -> pd.DataFrame:
    rows = [
        {
            "trait": found.data.name,
            "model": model.name,
            "n": len(found.data.rows),
            "r2_lr": found.r2_lr[model],
        }
        | {"h2_reml": each.shares[:kinship_count].sum() if model.random else np.nan}
        | {"folds": 0, "n_held_out": 0, "structure": "", "transform": found.data.transform}
        for model, each in found.estimates.items()
    ]
    for row, validated in zip(rows, _validated(found), strict=False):
        row |= validated
    return pd.DataFrame(rows, columns=_ABILITY)


def _validated(found: TraitPredictions) -> Iterator[dict[str, object]]:
    if not found.fold_fits:
        return
    held = np.isfinite(next(iter(found.held_out.values()))[0])
    validation = _validation(found, held)
    within = validation.within_folds()
    plain = Validation(validation.observed, np.ones((held.sum(), 1)), validation.folds)
    abilities = {model: validation.ability(values[1, held]) for model, values in found.held_out.items()}
    for model, values in found.held_out.items():
        predicted, merit = values[:, held]
        row: dict[str, object] = {
            "folds": len(np.unique(validation.folds)),
            "n_held_out": int(held.sum()),
            **validation.summary("ability", abilities[model], correlation=True),
            "ability_within_folds": within.ability(merit).value,
            "r_pooled": plain.ability(predicted).value,
            "rmse": np.sqrt(np.mean((predicted - validation.observed) ** 2)),
            **validation.summary("slope", validation.slope(merit)),
            **plain.summary("bias", plain.bias(predicted)),
        }
        if model.random and (rivals := _structures(model, list(abilities))):
            best = max(rivals, key=lambda rival: abilities[rival].value)
            row |= {"structure": best.name, "structure_ability": abilities[best].value}
            row |= validation.summary("gain", abilities[model].minus(abilities[best]))
        yield row


def _structures(model: Model, models: list[Model]) -> list[Model]:
    """A kinship by itself takes up structure too, so it is set against both Q and P."""
    return [model.structure] if model.fixed else [each for each in models if not each.random]

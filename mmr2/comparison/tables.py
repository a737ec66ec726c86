"""The tables of a comparison."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mmr2.comparison.solver import H2_COLUMNS, TraitFits
from mmr2.models.model import Model, nested_pairs
from mmr2.models.regions import OVERLAP_REGIONS, kinship_diagrams, overlap_regions, term_regions
from mmr2.models.statistics import STATISTICS, r2_lr, r2_statistics

_ESTIMATES = ("n", "loglik", "aic", "bic", "var_genetic", "var_residual", "h2")
_PARTS = ("flag", "var_line", "n_parameters", "log_det_v", "weighted_rss", "weighted_tss")
# Smaller differences are within the accuracy of the fits.
_FALL = 1e-6


def model_table(traits: Iterable[TraitFits], models: Sequence[Model]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "trait": one.data.name,
            "model": model.name,
            **{name: getattr(one.fits[model], name) for name in _ESTIMATES},
            **r2_statistics(one.fits[model]),
            **{name: getattr(one.fits[model], name) for name in _PARTS},
            "null_model": one.data.null_name,
            "scale": "observed" if one.data.binary else "quantitative",
            **dict(zip(H2_COLUMNS, one.h2.get(model, [np.nan] * len(H2_COLUMNS)), strict=True)),
            "transform": one.data.transform,
            **one.model_errors.get(model, {}),
        }
        for one in traits
        for model in models
    )


def coefficient_table(traits: Iterable[TraitFits], models: Sequence[Model]) -> pd.DataFrame:
    rows = [
        (one.data.name, model.name, *row)
        for one in traits
        for model in models
        for row in zip(one.coefficient_names[model], one.fits[model].beta, one.fits[model].se, strict=True)
    ]
    return pd.DataFrame(rows, columns=["trait", "model", "term", "beta", "se"])


def overlap_table(table: pd.DataFrame, models: Sequence[Model]) -> pd.DataFrame:
    r2 = table.set_index(["trait", "model"])["r2_lr"].to_dict()
    rows = [
        {"trait": trait, "structure": model.structure.name}
        | overlap_regions(*(r2[trait, part.name] for part in (model.structure, model.kinship, model)))
        for trait in table["trait"].unique()
        for model in models
        if model.has_overlap
    ]
    return pd.DataFrame(rows, columns=["trait", "structure", *OVERLAP_REGIONS])


def with_overlap_errors(overlap: pd.DataFrame, traits: Iterable[TraitFits]) -> pd.DataFrame:
    rows = [row for one in traits for row in one.overlap_errors.values()]
    return overlap.join(pd.DataFrame(rows)) if rows else overlap


def kinship_table(traits: Iterable[TraitFits], subsets: Sequence[Model]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "trait": one.data.name,
            "structure": model.structure.name,
            "kinships": model.kinship.name,
            **{name: getattr(one.fits[model], name) for name in ("n", "loglik", "bic")},
            **r2_statistics(one.fits[model]),
        }
        for one in traits
        for model in subsets
    )


def kinship_overlap_table(traits: Iterable[TraitFits], subsets: Sequence[Model]) -> pd.DataFrame | None:
    rows = [
        (one.data.name, whole.structure.name, whole.name, sharing.name, value)
        for one in traits
        for whole in kinship_diagrams(subsets)
        for sharing, value in term_regions(
            whole, {model: r2_lr(fit) for model, fit in one.fits.items()}
        ).items()
    ]
    return pd.DataFrame(rows, columns=["trait", "structure", "model", "shared_by", "r2_lr"]) if rows else None


def fall_table(table: pd.DataFrame, models: Sequence[Model]) -> pd.DataFrame:
    values = table.set_index(["trait", "model"])[list(STATISTICS)].to_dict("index")
    rows = [
        (trait, statistic, smaller.name, larger.name, fall)
        for trait in table["trait"].unique()
        for smaller, larger, _ in nested_pairs(models)
        for statistic in STATISTICS
        if (fall := values[trait, smaller.name][statistic] - values[trait, larger.name][statistic]) > _FALL
    ]
    return pd.DataFrame(rows, columns=["trait", "statistic", "smaller", "larger", "fall"])

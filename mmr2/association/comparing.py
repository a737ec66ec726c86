"""``compare``: fits every model to every trait and splits the variance."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mmr2.association.comparison import Comparison
from mmr2.association.models import (
    MODELS,
    NESTED,
    all_failed,
    build_model,
    design_matrix,
    each_usable,
    group_by_individuals,
    pc_choice,
    prepare_relationships,
    skipped_models,
)
from mmr2.association.statistics import STATISTICS, r2_statistics
from mmr2.association.trait_notes import merge_notes, notes_for
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.lmm.result import Fit
from mmr2.progress import track
from mmr2.study.study import Study

OVERLAP_REGIONS = ("structure_only", "shared", "kinship_only", "total")
_ESTIMATES = ("n", "loglik", "aic", "bic", "var_genetic", "var_residual", "h2")
_PARTS = ("flag", "var_line", "n_parameters", "log_det_v", "weighted_rss", "weighted_tss")
# Smaller differences are within the accuracy of the fits.
_FALL = 1e-6


def compare(study: Study, *, trait: str | Sequence[str] | None = None) -> Comparison:
    """Fit Q, K, P, Q+K and P+K by maximum likelihood, as far as the study has their inputs.

    Parameters
    ----------
    trait : str or list of str, optional
        By default every trait. One that fails is listed in ``failed``; when all do, InputError is raised.
    """
    fitter = ModelFitter(study, study.select_traits(trait))
    failed: dict[str, str] = {}
    groups = group_by_individuals(study, fitter.traits, failed)
    for group in track(groups, "Fitting models", len(groups)):
        fitter.fit(group, failed)
    return fitter.comparison(failed)


class ModelFitter:
    """Collects fits one group of traits at a time, so that a scan can use the same eigendecomposition."""

    def __init__(self, study: Study, traits: Sequence[str]) -> None:
        self.study, self.traits = study, traits
        self.skipped = skipped_models(study)
        self.models = [model for model in MODELS if model not in self.skipped]
        if not self.models:
            raise InputError(
                "There is no model to fit. Give genotypes (--geno), a kinship (--kinship) or Q (--q)."
            )
        require_memory(len(study.individuals) if "K" in self.models else 0)
        self.fits: dict[tuple[str, str], Fit] = {}
        self.notes: dict[str, list[str]] = {}

    def fit(self, traits: Sequence[str], failed: dict[str, str]) -> list[str]:
        """Returns the traits that succeeded."""
        prepare_relationships(self.study, self.models)
        return list(each_usable(traits, self._fit_trait, failed))

    def _fit_trait(self, trait: str) -> None:
        study = self.study
        self.fits |= {(trait, model): build_model(study, trait, model).fit for model in self.models}
        self.notes[trait] = notes_for(study, trait, self.models)

    def comparison(self, failed: dict[str, str]) -> Comparison:
        traits = [trait for trait in self.traits if trait in self.notes]
        if not traits:
            raise all_failed(failed)
        fits = {(trait, model): self.fits[trait, model] for trait in traits for model in self.models}
        models = _model_table(self.study, fits)
        chose_pcs = self.study.options.pcs == "auto" and "P" in self.models
        choices = [pc_choice(self.study, self.study.trait_data(trait)) for trait in traits if chose_pcs]
        return Comparison(
            study=self.study,
            models=models,
            overlap=_overlap_table(models),
            coefficients=_coefficient_table(self.study, fits),
            falls=_fall_table(models),
            pc_choice=pd.concat(choices, ignore_index=True) if choices else None,
            fits=fits,
            skipped=self.skipped,
            failed={trait: reason for trait, reason in failed.items() if trait not in traits},
            notes=merge_notes({trait: self.notes[trait] for trait in traits}),
        )


def overlap_regions(structure: float, kinship: float, both: float) -> dict[str, float]:
    """The Venn regions from the R²LR of Q or P, of K, and of the two together. ``shared`` can be negative."""
    regions = both - kinship, structure + kinship - both, both - structure, both
    return dict(zip(OVERLAP_REGIONS, regions, strict=True))


def _model_table(study: Study, fits: Mapping[tuple[str, str], Fit]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "trait": trait,
            "model": model,
            **{name: getattr(fit, name) for name in _ESTIMATES},
            **r2_statistics(fit),
            **{name: getattr(fit, name) for name in _PARTS},
            "null_model": study.trait_data(trait).null_name,
            "scale": "observed" if study.trait_data(trait).binary else "quantitative",
        }
        for (trait, model), fit in fits.items()
    )


def _coefficient_table(study: Study, fits: Mapping[tuple[str, str], Fit]) -> pd.DataFrame:
    rows = [
        (trait, model, *row)
        for (trait, model), fit in fits.items()
        for row in zip(design_matrix(study, study.trait_data(trait), model)[0], fit.beta, fit.se, strict=True)
    ]
    return pd.DataFrame(rows, columns=["trait", "model", "term", "beta", "se"])


def _overlap_table(models: pd.DataFrame) -> pd.DataFrame:
    r2 = models.set_index(["trait", "model"])["r2_lr"].to_dict()
    rows = [
        {"trait": trait, "structure": name}
        | overlap_regions(r2[trait, name], r2[trait, "K"], r2[trait, f"{name}+K"])
        for trait in models["trait"].unique()
        for name in ("Q", "P")
        if (trait, f"{name}+K") in r2
    ]
    return pd.DataFrame(rows, columns=["trait", "structure", *OVERLAP_REGIONS])


def _fall_table(models: pd.DataFrame) -> pd.DataFrame:
    values = models.set_index(["trait", "model"])[list(STATISTICS)].to_dict("index")
    rows = [
        (trait, statistic, smaller, larger, fall)
        for trait in models["trait"].unique()
        for larger, smaller in NESTED
        if (trait, larger) in values
        for statistic in STATISTICS
        if (fall := values[trait, smaller][statistic] - values[trait, larger][statistic]) > _FALL
    ]
    return pd.DataFrame(rows, columns=["trait", "statistic", "smaller", "larger", "fall"])

"""``compare``: fits every model to every trait and splits the variance."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mmr2.comparison.bootstrap import bootstrap_intervals
from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.inflation import Calibration, MarkerSample
from mmr2.comparison.nested import nested_tests
from mmr2.comparison.options import CompareOptions
from mmr2.comparison.regions import OVERLAP_REGIONS, overlap_regions
from mmr2.comparison.result import Comparison
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.lmm.model import MixedModel
from mmr2.lmm.profiles import heritability_limits
from mmr2.lmm.result import Fit
from mmr2.models.problem import (
    MODELS,
    NESTED,
    UNCORRECTED,
    all_failed,
    build_model,
    design_matrix,
    each_usable,
    group_by_individuals,
    pc_choice,
    prepare_relationships,
    skipped_models,
    terms,
)
from mmr2.models.statistics import STATISTICS, r2_statistics
from mmr2.models.trait_notes import notes_for
from mmr2.notes import Note, about_traits
from mmr2.progress import track
from mmr2.study.study import Study

_ESTIMATES = ("n", "loglik", "aic", "bic", "var_genetic", "var_residual", "h2")
_PARTS = ("flag", "var_line", "n_parameters", "log_det_v", "weighted_rss", "weighted_tss")
# Smaller differences are within the accuracy of the fits.
_FALL = 1e-6
_NO_LIMITS = (float("nan"), float("nan"))


def compare(
    study: Study, *, trait: str | Sequence[str] | None = None, bootstrap: int = 0, inflation_markers: int = 0
) -> Comparison:
    """Fit Q, K, P, Q+K and P+K by maximum likelihood, as far as the study has their inputs.

    Parameters
    ----------
    trait : str or list of str, optional
        By default every trait. One that fails is listed in ``failed``; when all do, InputError is raised.
    bootstrap : int
        Replicates of a parametric bootstrap, for the 95% ``intervals``.
    inflation_markers : int
        Test up to this many evenly spaced markers under each model, so that the ``choice`` of model rests on
        inflation as well as BIC.
    """
    fitter = ModelFitter(study, study.select_traits(trait), CompareOptions(bootstrap, inflation_markers))
    failed: dict[str, str] = {}
    groups = group_by_individuals(study, fitter.traits, failed)
    for group in track(groups, "Fitting models", len(groups)):
        fitter.fit(group, failed)
    return fitter.comparison(failed)


class ModelFitter:
    """Collects fits one group of traits at a time, so that a scan can use the same eigendecomposition."""

    def __init__(self, study: Study, traits: Sequence[str], options: CompareOptions) -> None:
        self.study, self.traits, self.options = study, traits, options
        self.skipped = skipped_models(study)
        self.models = [model for model in MODELS if model not in self.skipped]
        if not self.models:
            raise InputError(
                "There is no model to fit. Give genotypes (--geno), a kinship (--kinship) or Q (--q)."
            )
        require_memory(len(study.individuals) if "K" in self.models else 0)
        self.sample = MarkerSample(study, options.inflation_markers)
        self.fits: dict[str, dict[str, Fit]] = {}
        self.h2_limits: dict[tuple[str, str], tuple[float, float]] = {}
        self.intervals: dict[str, pd.DataFrame] = {}
        self.calibrations: dict[str, dict[str, Calibration]] = {}
        self.notes: dict[str, list[Note]] = {}

    def fit(self, traits: Sequence[str], failed: dict[str, str]) -> list[str]:
        """Returns the traits that succeeded."""
        prepare_relationships(self.study, self.models)
        return list(each_usable(traits, self._fit_trait, failed))

    def _fit_trait(self, trait: str) -> None:
        study, options = self.study, self.options
        models = {name: build_model(study, trait, name) for name in (UNCORRECTED, *self.models)}
        # The largest model goes first, so that a shortage of individuals is told in its terms.
        _ = max(models.values(), key=lambda model: model.x.shape[1]).fit
        self.fits[trait] = {name: model.fit for name, model in models.items()}
        self.h2_limits |= {(trait, name): limits for name, limits in _h2_limits(models).items()}
        if options.bootstrap:
            self.intervals[trait] = bootstrap_intervals(models, options.bootstrap, study.options.seed)
        if options.inflation_markers and study.markers is not None:
            self.calibrations[trait] = self.sample.calibrate(trait, models)
        self.notes[trait] = notes_for(study, trait, self.models)

    def comparison(self, failed: dict[str, str]) -> Comparison:
        traits = [trait for trait in self.traits if trait in self.notes]
        if not traits:
            raise all_failed(failed)
        fits = {(trait, model): self.fits[trait][model] for trait in traits for model in self.models}
        with_uncorrected = {trait: self.fits[trait] for trait in traits}
        limits = pd.DataFrame(
            [self.h2_limits.get(key, _NO_LIMITS) for key in fits], columns=["h2_lower", "h2_upper"]
        )
        models = _model_table(self.study, fits).join(limits)
        unmeasured = "there are no genotypes" if self.study.markers is None else "no markers were tested"
        chose_pcs = self.study.options.pcs == "auto" and "P" in self.models
        choices = [pc_choice(self.study, self.study.trait_data(trait)) for trait in traits if chose_pcs]
        return Comparison(
            study=self.study,
            models=models,
            overlap=_overlap_table(models),
            coefficients=_coefficient_table(self.study, fits),
            falls=_fall_table(models),
            pc_choice=pd.concat(choices, ignore_index=True) if choices else None,
            model_tests=nested_tests(with_uncorrected),
            intervals=self._interval_table(traits) if self.options.bootstrap else None,
            choice=ModelChoice.of(with_uncorrected, self.calibrations, unmeasured=unmeasured),
            options=self.options,
            fits=fits,
            skipped=self.skipped,
            failed={trait: reason for trait, reason in failed.items() if trait not in traits},
            notes=about_traits({trait: self.notes[trait] for trait in traits}),
        )

    def _interval_table(self, traits: Sequence[str]) -> pd.DataFrame:
        stacked = pd.concat({trait: self.intervals[trait] for trait in traits}, names=["trait"])
        return stacked.reset_index("trait").reset_index(drop=True)


def _h2_limits(models: Mapping[str, MixedModel]) -> dict[str, tuple[float, float]]:
    if "K" not in models:
        return {}
    kinship = models["K"]
    designs = {name: model.full_rank_x for name, model in models.items() if "K" in terms(name)}
    limits = heritability_limits(kinship.effects, list(designs.values()), kinship.y)
    # The limits come from a grid, and so can miss an estimate at the end of its range by a rounding.
    return {
        name: (min(lower, models[name].fit.h2), max(upper, models[name].fit.h2))
        for name, (lower, upper) in zip(designs, limits.tolist(), strict=True)
    }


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

"""The five models, and the uncorrected one, built for a trait."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.lmm.model import SPARE_INDIVIDUALS, MixedModel
from mmr2.models.statistics import r2_lr
from mmr2.study.design import drop_redundant, structure_design
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData
from mmr2.wording import check_choice, listed

MODELS = ("Q", "K", "P", "Q+K", "P+K")
UNCORRECTED = "none"
# Each model and one that it contains.
NESTED = (("Q+K", "Q"), ("Q+K", "K"), ("P+K", "P"), ("P+K", "K"))

_pc_choices: WeakKeyDictionary[TraitData, pd.DataFrame] = WeakKeyDictionary()


def terms(model: str) -> list[str]:
    return [] if model == UNCORRECTED else model.split("+")


def skipped_models(study: Study) -> dict[str, str]:
    """The models that the study lacks an input for, each with the reason."""
    lacking = {}
    if study.q is None:
        lacking["Q"] = "there is no Q (give --q, or --groups with genotypes)"
    if not study.relationships.has_kinship:
        lacking["K"] = "there is no K (give --kinship or --geno)"
    if not study.relationships.has_p:
        lacking["P"] = "--pcs is 0" if study.options.pcs == 0 else "there is no P (give --geno or --p)"
    reasons = {model: [lacking[term] for term in terms(model) if term in lacking] for model in MODELS}
    return {model: " and ".join(found) for model, found in reasons.items() if found}


def select_models(study: Study, names: str | Sequence[str] | None) -> tuple[str, ...]:
    """The models to scan under: by default Q+K when there is a Q, else P+K."""
    skipped = skipped_models(study)
    if not names:
        return (next(model for model in ("Q+K", "P+K", "K") if model not in skipped),)
    spellings = {model.upper(): model for model in (*MODELS, UNCORRECTED)}
    selected = [spellings.get(name.upper(), name) for name in ([names] if isinstance(names, str) else names)]
    for model in selected:
        check_choice("--model", model, spellings.values())
        if model in skipped:
            raise InputError(f"The {model} model cannot be fitted: {skipped[model]}.")
    return tuple(dict.fromkeys(selected))


def prepare_relationships(study: Study, models: Iterable[str]) -> None:
    """Compute K and P now, so that a fault in them is not blamed on each trait in turn."""
    needed = {term for model in models for term in terms(model)}
    if "K" in needed:
        _ = study.relationships.kinship
    if "P" in needed:
        _ = study.relationships.p


def design_matrix(study: Study, data: TraitData, model: str) -> tuple[pd.DataFrame, list[str]]:
    """X with named columns at full rank, and the names of the columns dropped as redundant."""
    if "Q" in terms(model):
        assert study.q is not None
        return _with_structure(data, structure_design(study.q.iloc[data.rows]))
    if "P" in terms(model):
        p = study.relationships.p.iloc[data.rows]
        if study.options.pcs == "auto":
            choice = pc_choice(study, data)
            p = p.iloc[:, : int(choice["pcs"][choice["chosen"]].iloc[0])]
        return _with_structure(data, p)
    return data.null_design, []


def _with_structure(data: TraitData, structure: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    by_record = structure.iloc[data.records.owner].set_axis(data.null_design.index)
    return drop_redundant(pd.concat([data.null_design, by_record], axis=1))


def build_model(study: Study, trait: str, model: str) -> MixedModel:
    data = study.trait_data(trait)
    return _mixed_model(study, data, design_matrix(study, data, model)[0], "K" in terms(model))


def _mixed_model(study: Study, data: TraitData, design: pd.DataFrame, with_kinship: bool) -> MixedModel:
    effects = study.random_effects(data, with_kinship=with_kinship)
    return MixedModel(data.y, design.to_numpy(float), data.null_design.to_numpy(float), effects)


def pc_choice(study: Study, data: TraitData) -> pd.DataFrame:
    """R²LR and BIC against the number of components: trait, model, pcs, r2_lr, bic, chosen.

    The choice is the lowest BIC of P+K (of P without a K) with at least one component; none at all is
    the K model, which the model table already holds.
    """
    if data not in _pc_choices:
        _pc_choices[data] = _choose_pcs(study, data)
    return _pc_choices[data]


def _choose_pcs(study: Study, data: TraitData) -> pd.DataFrame:
    p = study.relationships.p.iloc[data.rows]
    most = min(p.shape[1], max(1, len(data.rows) - data.null_design.shape[1] - 2 * SPARE_INDIVIDUALS))
    models = ["P", "P+K"] if study.relationships.has_kinship else ["P"]
    rows = []
    for model in models:
        for count in range(most + 1):
            fit = _mixed_model(study, data, _with_structure(data, p.iloc[:, :count])[0], model == "P+K").fit
            rows.append(
                {"trait": data.name, "model": model, "pcs": count, "r2_lr": r2_lr(fit), "bic": fit.bic}
            )
    table = pd.DataFrame(rows)
    best = table["bic"][(table["model"] == models[-1]) & (table["pcs"] > 0)].idxmin()
    return table.assign(chosen=np.asarray(table.index == best))


def group_by_individuals(study: Study, traits: Sequence[str], failed: dict[str, str]) -> list[list[str]]:
    """Traits that share an eigendecomposition, together. Unusable ones are entered in ``failed``."""
    groups: dict[bytes, list[str]] = {}
    for trait in each_usable(traits, study.trait_data, failed):
        groups.setdefault(study.trait_data(trait).sample_key, []).append(trait)
    return list(groups.values())


def each_usable(
    traits: Iterable[str], work: Callable[[str], object], failed: dict[str, str]
) -> Iterator[str]:
    """Do ``work`` for each trait and yield those that succeed, so that one failure stops no other."""
    for trait in traits:
        try:
            work(trait)
        except InputError as error:
            failed[trait] = str(error)
        else:
            yield trait


def all_failed(failed: dict[str, str]) -> InputError:
    by_message: dict[str, list[str]] = {}
    for trait, message in failed.items():
        by_message.setdefault(message, []).append(trait)
    lines = [f"Cannot analyse {listed(traits)}. {message}" for message, traits in by_message.items()]
    return InputError("\n".join(lines[:5]))

"""Where in a study each term's data come from, and so which models it can fit."""

from collections.abc import Callable, Sequence
from functools import cache

import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.models.model import MODELS, FixedTerm, K, KinshipTerm, Model, P, Q, RandomTerm, Term
from mmr2.study.design import structure_design
from mmr2.study.study import Study
from mmr2.wording import as_names

_DEFAULT_SCANS = (Model((Q,), (K,)), Model((P,), (K,)), Model(random=(K,)))


def fixed_columns(
    term: FixedTerm, study: Study, rows: Ints, runner: Runner, peers: Ints | None = None
) -> pd.DataFrame:
    """A row for each of the study's individuals in ``rows``. P is computed among ``peers``, if given."""
    if term == Q:
        assert study.q is not None
        return structure_design(study.q.iloc[rows])
    assert term == P
    if peers is None:
        return study.relationships.p(runner).iloc[rows]
    return study.relationships.p_among(peers, runner).iloc[peers.searchsorted(rows)]


def p_remaker(
    study: Study, rows: Ints, runner: Runner, peers: Ints | None
) -> Callable[[Mask, int], pd.DataFrame] | None:
    """Gives ``fixed_columns`` of the first components of P without some markers.

    None if P is not from the markers.
    """
    if study.relationships.given_p is not None:
        return None
    whom = cache(lambda: study.relationships if peers is None else study.relationships.among(peers))
    return lambda left_out, count: (
        whom().p_without(left_out, runner, count).iloc[rows if peers is None else peers.searchsorted(rows)]
    )


def covariance(study: Study, runner: Runner, term: RandomTerm, left_out: Mask | None) -> Floats:
    """Among all the study's individuals, and without the markers ``left_out``."""
    if left_out is None:
        return study.relationships.kinship(runner, term.name)
    return study.relationships.kinship_without(left_out, runner, term.name)


def kinship_terms(study: Study) -> tuple[KinshipTerm, ...]:
    return tuple(map(KinshipTerm, study.relationships.kinships))


def _lacking(study: Study) -> dict[Term, str]:
    lacking: dict[Term, str] = {}
    if study.q is None:
        lacking[Q] = "there is no Q (give --q, or --groups with genotypes)"
    if not study.relationships.has_kinship:
        lacking[K] = "there is no K (give --kinship or --geno)"
    if not study.relationships.has_p:
        lacking[P] = "--pcs is 0" if study.options.pcs == 0 else "there is no P (give --geno or --p)"
    return lacking


def skipped_models(study: Study) -> dict[Model, str]:
    """The models that the study lacks an input for, each with the reason."""
    lacking = _lacking(study)
    reasons = {model: [lacking[term] for term in model.terms if term in lacking] for model in MODELS}
    return {model: " and ".join(found) for model, found in reasons.items() if found}


def possible_models(study: Study) -> tuple[Model, ...]:
    skipped = skipped_models(study)
    return tuple(model for model in MODELS if model not in skipped)


def select_models(study: Study, names: str | Sequence[str] | None) -> tuple[Model, ...]:
    """The models to scan under: by default Q+K when there is a Q, else P+K."""
    skipped = skipped_models(study)
    if not names:
        return (next(model for model in _DEFAULT_SCANS if model not in skipped),)
    selected = tuple(dict.fromkeys(map(Model.named, as_names(names))))
    for model in selected:
        if model in skipped:
            raise InputError(f"The {model.name} model cannot be fitted: {skipped[model]}.")
    return selected

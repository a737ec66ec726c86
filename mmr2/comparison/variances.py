"""The variance of each random term, by ML and by REML."""

from collections.abc import Mapping

import pandas as pd

from mmr2.lmm.model import MixedModel
from mmr2.models.model import Model

_COLUMNS = ["trait", "structure", "kinships", "method", "term", "variance", "se", "share"]


def variance_table(trait: str, models: Mapping[Model, MixedModel]) -> pd.DataFrame | None:
    rows = []
    for model, built in models.items():
        terms = [*(term.name for term in model.random), *["line"] * built.effects.line_effect, "residual"]
        for method, found in {"ML": built.ml, "REML": built.reml}.items():
            numbers = zip(terms, found.values, found.se, built.shares(found.values), strict=True)
            rows += [(trait, model.structure.name, model.kinship.name, method, *row) for row in numbers]
    return pd.DataFrame(rows, columns=_COLUMNS) if rows else None

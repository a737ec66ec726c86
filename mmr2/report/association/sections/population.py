"""Pictures of structure and kinship."""

from functools import partial
from types import SimpleNamespace

import pandas as pd

from mmr2.models.model import K
from mmr2.plots.samples import plot_ancestry, plot_kinship, plot_pca
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Figure, FigureRow
from mmr2.report.population.groups import group_blocks


def blocks(stored: Stored) -> list[Block]:
    p, q, kinship = (_by_id(stored.data(name)) for name in ("p", "q", "kinship"))
    q = _by_id(stored.results.table("ancestry")) if q is None else q
    figures = [] if p is None or p.shape[1] < 2 else [_pca(stored, p, q)]
    if kinship is not None:
        name = stored.facts["main_kinship"] if len(stored.facts["kinships"]) > 1 else K.name
        draw = partial(plot_kinship, kinship, sample_of=stored.run["individuals"])
        figures.append(Figure("kinship", f"Kinship ({name}). Dark blocks are families and groups.", draw))
    found: list[Block] = [FigureRow(figures)] if figures else []
    if q is not None:
        caption = "Ancestry proportions (Q), one bar for each individual."
        found.append(Figure("ancestry", caption, partial(plot_ancestry, q), size=(7.2, 2.0)))
        found += group_blocks(SimpleNamespace(q=q, cross_validation=stored.results.table("cross_validation")))
    return found


def _by_id(table: pd.DataFrame | None) -> pd.DataFrame | None:
    return None if table is None else table.iloc[:, 1:].set_axis(table.iloc[:, 0])


def _pca(stored: Stored, p: pd.DataFrame, q: pd.DataFrame | None) -> Figure:
    groups = None if q is None or q.shape[1] < 2 else q.idxmax(axis=1)
    caption = "The first two principal components (P)" + ", by main ancestry group" * (groups is not None)
    return Figure(
        "pca", f"{caption}.", partial(plot_pca, p, variance=stored.facts["p_variance"], groups=groups)
    )

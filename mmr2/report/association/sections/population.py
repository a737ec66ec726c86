"""Pictures of structure and kinship."""

from functools import partial

from mmr2.association.result import Analysis
from mmr2.models.model import K, P
from mmr2.plots import plot_ancestry, plot_kinship, plot_pca
from mmr2.report.association.scope import terms_used
from mmr2.report.pages.blocks import Block, Figure, FigureRow, Section
from mmr2.study.study import Study

# K and P are computed just for a picture only in a study no larger than this.
SMALL_INDIVIDUALS = 1000
SMALL_CALLS = 20_000_000


def section(analysis: Analysis) -> Section:
    study, used = analysis.study, terms_used(analysis)
    relationships = study.relationships
    figures = []
    if relationships.has_p and (P in used or relationships.given_p is not None or _is_small(study)):
        figures += _pca(study)
    if relationships.has_kinship and (
        K in used or relationships.given_kinship is not None or _is_small(study)
    ):
        name = relationships.main if len(relationships.kinships) > 1 else K.name
        caption = f"Kinship ({name}). Dark blocks are families and groups."
        figures.append(Figure("kinship", caption, partial(plot_kinship, study.kinship)))
    blocks: list[Block] = [FigureRow(figures)] if figures else []
    if study.q is not None:
        caption = "Ancestry proportions (Q), one bar for each individual."
        blocks.append(Figure("ancestry", caption, partial(plot_ancestry, study.q), size=(7.2, 2.0)))
    return Section("Population", blocks)


def _is_small(study: Study) -> bool:
    count = len(study.individuals)
    to_read = study.markers.n_markers if study.markers and study.relationships.marker_counts is None else 0
    return count <= SMALL_INDIVIDUALS and count * to_read <= SMALL_CALLS


def _pca(study: Study) -> list[Figure]:
    components = study.p
    if components is None or components.shape[1] < 2:
        return []
    groups = None if study.q is None or study.q.shape[1] < 2 else study.q.idxmax(axis=1)
    caption = "The first two principal components (P)" + (
        "." if groups is None else ", by main ancestry group."
    )
    draw = partial(plot_pca, components, variance=study.relationships.p_variance, groups=groups)
    return [Figure("pca", caption, draw)]

"""How much structure and kinship share."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.plots.venn import Regions, plot_venn
from mmr2.report.association.scope import FEW_TRAITS, detail_note, featured_traits, panel_traits
from mmr2.report.association.sketches import venn_sketch
from mmr2.report.pages.blocks import Block, Figure, FigureRow, Paragraph, Section, Selector, Table

REGIONS = {
    "structure_only": "Structure only",
    "shared": "Shared",
    "kinship_only": "Kinship only",
    "total": "Total",
}
INTRODUCTION = (
    "Each circle is the R²LR of structure (Q or P) or of kinship (K) fitted alone, and their union is that "
    "of the two fitted together. The shared part is R²LR(Q) + R²LR(K) − R²LR(Q+K). It is negative when the "
    "two explain more together than the sum of what they explain apart."
)


def section(analysis: Analysis) -> Section:
    comparison = analysis.comparison
    if comparison is None or comparison.overlap.empty:
        return Section("Overlap", [])
    featured, by_trait = featured_traits(analysis), comparison.overlap.groupby("trait", sort=False)
    panels = {
        trait: [_diagrams(comparison, by_trait.get_group(trait), full=trait in featured)]
        for trait in panel_traits(analysis)
        if trait in by_trait.groups
    }
    many = len(analysis.traits) > FEW_TRAITS
    table = Table(
        comparison.overlap,
        "The regions of the diagrams, as in overlap.tsv.",
        labels={"trait": "Trait", "structure": "Structure", **REGIONS},
        formats=dict.fromkeys(REGIONS, ".3f"),
        sortable=many,
        searchable=many,
    )
    return Section(
        "Overlap", [Paragraph(INTRODUCTION), *detail_note(analysis), Selector("Trait", panels), table]
    )


def _diagrams(comparison: Comparison, rows: pd.DataFrame, *, full: bool) -> Block:
    if not full:
        return FigureRow([venn_sketch(Regions.from_row(row)) for _, row in rows.iterrows()])
    return FigureRow([_figure(comparison, row.trait, row.structure) for row in rows.itertuples()])


def _figure(comparison: Comparison, trait: str, structure: str) -> Figure:
    caption = f"The overlap of {structure} and K for {trait}, in R²LR."
    draw = partial(plot_venn, comparison, trait, structure=structure)
    return Figure(f"venn.{trait}.{structure}", caption, draw, size=(3.6, 2.9))

"""How much structure and kinship share."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.plots.models import trait_title
from mmr2.plots.venn import Regions, plot_venn
from mmr2.report.association.scope import FEW_TRAITS, detail_note, featured_traits, panel_traits
from mmr2.report.association.sketches import venn_sketch
from mmr2.report.pages.blocks import Block, Figure, FigureRow, Paragraph, Remark, Section, Selector, Table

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
COLLAPSE = (
    "The kinship-only region beside {structure} is 0 because ML puts h² at 0 there, as it often does once "
    "{structure} has taken K's leading directions. REML gives h² = {h2:.2f}, so do not read the 0 as "
    "kinship adding nothing."
)


def section(analysis: Analysis) -> Section:
    comparison = analysis.comparison
    if comparison is None or comparison.overlap.empty:
        return Section("Overlap", [])
    featured, by_trait = featured_traits(analysis), comparison.overlap.groupby("trait", sort=False)
    panels = {
        trait: _panel(comparison, trait, by_trait.get_group(trait), full=trait in featured)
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


def _panel(comparison: Comparison, trait: str, rows: pd.DataFrame, *, full: bool) -> list[Block]:
    diagrams = [Regions.from_row(row, comparison.models) for _, row in rows.iterrows()]
    if not full:
        return [FigureRow([venn_sketch(each, trait_title(comparison, trait)) for each in diagrams])]
    remarks = [
        Remark(COLLAPSE.format(structure=each.structure, h2=each.missed_h2))
        for each in diagrams
        if each.missed_h2 is not None
    ]
    return [FigureRow([_figure(comparison, trait, each.structure) for each in diagrams]), *remarks]


def _figure(comparison: Comparison, trait: str, structure: str) -> Figure:
    caption = f"The overlap of {structure} and K for {trait_title(comparison, trait)}, in R²LR."
    draw = partial(plot_venn, comparison, trait, structure=structure)
    return Figure(f"venn.{trait}.{structure}", caption, draw, size=(3.6, 2.9))
